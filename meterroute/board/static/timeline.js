// A row for each worker: what they have done, and what is planned, to the way home.
import { $, colourOf, html, show, svg } from "./dom.js";
import { say, sayMinutes, timeOfDay } from "./words.js";

const HOUR = 3600;
const LONGEST = 36 * HOUR;
const PIXELS_AN_HOUR_LABEL = 56;
const HOUSE = "M-5 10 0 4 5 10H3.5V15H-3.5V10Z";

// The task in hand goes on until it is reported done, however long it was expected to take.
const endOf = (stop, clock) => Math.max(stop.eta + 60 * stop.minutes, stop.started ? clock : 0);

function span({ workers, clock }) {
  const times = workers.flatMap((worker) => [
    ...worker.done.map((task) => task.time - 60 * task.minutes),
    ...worker.stops.map((stop) => endOf(stop, clock)),
    worker.home_at ?? clock,
  ]);
  const first = Math.max(clock - LONGEST, times.reduce((a, b) => Math.min(a, b), clock));
  const last = Math.min(clock + LONGEST, times.reduce((a, b) => Math.max(a, b), clock + HOUR));
  return [HOUR * Math.floor(first / HOUR), HOUR * Math.ceil(last / HOUR)];
}

export function drawTimeline(view, chosen) {
  const [first, last] = span(view);
  const percent = (seconds) => `${((100 * seconds) / (last - first)).toFixed(2)}%`;
  const x = (time) => percent(time - first);
  const time = (seconds) => timeOfDay(seconds, view.timezone);
  const bar = (kind, from, to, y, height, text) =>
    svg("rect", { class: kind, x: x(from), width: percent(Math.max(to - from, 60)), y, height, rx: 2 }, text && svg("title", {}, text));
  const home = ({ stops, home_at: at }) => {
    const text = say("homeAt", { time: time(at) });
    // A path takes no percentages, so it is placed by a frame of its own.
    return [bar("way-home", endOf(stops.at(-1), view.clock), at, 9, 2, text), svg("svg", { x: x(at), class: "house" }, svg("path", { d: HOUSE }, svg("title", {}, text)))];
  };
  const labels = Math.max(3, Math.min(14, Math.floor($("timeline").clientWidth / PIXELS_AN_HOUR_LABEL) - 2));
  const step = HOUR * Math.ceil((last - first) / HOUR / labels);
  const hours = Array.from({ length: Math.ceil((last - first) / step) }, (_, k) => first + k * step);

  const rows = view.workers.map((worker) =>
    html("div", { class: `row ${chosen && chosen !== worker.id ? "faded" : ""}`, "data-worker": worker.id, style: { "--colour": colourOf(worker.id) } },
      html("span", {}, worker.id),
      svg("svg", {},
        worker.shift && bar("shift", ...worker.shift, 0, 22),
        hours.map((hour) => svg("line", { x1: x(hour), x2: x(hour), y1: 0, y2: 22 })),
        worker.pause && bar("pause", ...worker.pause, 8, 4, say("doing.paused", { time: time(worker.pause[1]) })),
        worker.done.map((task) => bar(task.failed ? "failed" : "done", task.time - 60 * task.minutes, task.time, 4, 12, `${task.task} ${time(task.time)}`)),
        worker.stops.filter((stop) => stop.window).map((stop) => bar("window", stop.window[0], stop.window[1] ?? last, 18, 2.5)),
        worker.stops.filter((stop) => stop.late > 0 && stop.window).map((stop) => bar("lateness", stop.window[1], stop.eta, 17, 4.5)),
        worker.home_at && home(worker),
        worker.stops.map((stop) => {
          const notes = [sayMinutes(stop.minutes), stop.window && `${say("window")} ${stop.window.map(time).join("–")}`, stop.late && say("lateBy", { minutes: sayMinutes(stop.late) })];
          const kind = stop.late ? "planned late" : stop.window ? "planned booked" : "planned";
          return bar(kind, stop.eta, endOf(stop, view.clock), 4, 12, [`${stop.task} ${time(stop.eta)}`, ...notes].filter(Boolean).join(" · "));
        }),
        worker.break && bar("break", ...worker.break, 4.5, 11, `${say("break")} ${worker.break.map(time).join("–")}`),
        worker.stops.filter((stop) => stop.late > 0).map((stop) => svg("text", { class: "late-sign", x: x((stop.eta + endOf(stop, view.clock)) / 2), y: 14 }, "!")))));
  const axis = html("div", { class: "row axis" }, html("span"), svg("svg", {}, hours.map((hour) => svg("text", { x: x(hour), y: 13 }, time(hour)))));
  show($("timeline"), [axis, ...rows]);
  $("timeline").style.setProperty("--now", (view.clock - first) / (last - first));
}
