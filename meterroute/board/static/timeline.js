// A row for each worker: driving, waiting, service, breaks, windows and lateness, to the way home.
import { addressOf } from "./day.js";
import { $, button, doing, html, kept, setText, show, svg } from "./dom.js";
import { soon } from "./frames.js";
import { abbreviated, tinted } from "./names.js";
import { commands, state, update } from "./state.js";
import { floorTo, HOUR, sayPeriod, timeOf } from "./times.js";
import { language, say, sayMinutes } from "./words.js";

const LONGEST = 36 * HOUR;
const PIXELS_A_LABEL = 52;
const MOST_ZOOM = 8;
// Windows that overlap lie in lanes below the bars, each this many pixels high.
const LANES = 3;
const LANE_PIXELS = 3;
const BAR_MIDDLE = 9;

let zoom = 1;
let isEnlarged = false;
let frame = { width: 0, height: 0 };
let span = [0, 1];
let dragged = null;

// The task in hand goes on until it is reported done, however long it was expected to take.
const endOf = (stop, now) => Math.max(stop.eta + 60 * stop.minutes, stop.stage === "arrived" ? now : 0);
const share = (time) => Math.max(0, Math.min(1, (time - span[0]) / (span[1] - span[0])));
const placed = (from, to) => ({ left: `${(100 * share(from)).toFixed(3)}%`, width: `${(100 * (share(to) - share(from))).toFixed(3)}%` });

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `700 10px ${getComputedStyle(document.body).fontFamily}`;
const widthOf = (text, size) => Math.ceil((ruler.measureText(text).width * size) / 10);

function spanOf({ workers, now }) {
  const times = workers.flatMap(({ done, route, shift, doing: activity }) => [
    done.length ? done[0].drive?.[0] ?? done[0].time - 60 * done[0].minutes : now,
    route.home_at ?? (route.stops.length ? endOf(route.stops.at(-1), now) : now),
    shift && activity !== "away" ? shift[1] + 60 : now,
  ]);
  return [floorTo(Math.max(now - LONGEST, Math.min(now, ...times)), HOUR), floorTo(Math.min(now + LONGEST, Math.max(now, ...times)), HOUR) + HOUR];
}

function inLanes(windows) {
  const ends = [];
  return windows.sort((a, b) => a[0] - b[0]).map((window) => {
    const free = ends.findIndex((end) => end <= window[0]);
    const lane = free < 0 ? ends.length : free;
    ends[lane] = window[1];
    return [...window, lane];
  });
}

// All that is only a line is a few paths, since a thousand tasks must stay quick to draw.
function lines({ route, done, pause, shift }, windows, now, pixels) {
  const x = (time) => (pixels * share(time)).toFixed(1);
  const along = (kind, periods) => svg("path", { class: kind, d: periods.filter((each) => each?.[1] > each?.[0]).map(([from, to]) => `M${x(from)} ${BAR_MIDDLE}H${x(to)}`).join("") });
  const waits = (visits, begins) => visits.filter((each) => each.drive).map((each) => [each.drive[1], begins(each)]);
  const last = route.stops.at(-1);
  const brackets = windows.map(([from, to, lane]) => `M${+x(from) + 1.5} ${17.5 + LANE_PIXELS * lane}v2H${x(to) - 1.5}v-2`).join("");
  return svg("svg", { "aria-hidden": "true" },
    shift && svg("path", { class: "shift-end", d: `M${x(shift[1])} 0v17` }),
    along("wait", [...waits(done, (visit) => visit.time - 60 * visit.minutes), ...waits(route.stops, (stop) => stop.eta)]),
    along("driven", done.map((visit) => visit.drive)),
    along("drive", [...route.stops.map((stop) => stop.drive), route.home_at && [endOf(last, now), route.home_at]]),
    // A pause interrupts a drive.
    pause && [along("gap", [pause]), along("wait", [pause])],
    svg("path", { class: "window", d: brackets }),
    svg("path", { class: "lateness", d: route.stops.filter((stop) => stop.late > 0 && stop.window).map((stop) => `M${x(stop.window[1])} 16.5H${x(stop.eta)}`).join("") }),
    route.home_at && svg("path", { class: "house", d: `M${x(route.home_at)} 9l5-5 5 5h-1.5v5h-7v-5z` }));
}

function row(worker, day, { isChosen, isCompact, pixels, chosenTask }) {
  const { id, route } = worker;
  const atRisk = new Set(worker.alerts.filter(({ kind }) => kind === "at_risk").map(({ task }) => task));
  const distinct = new Map(route.stops.filter((stop) => stop.window).map(({ window }) => [String(window), window]));
  const windows = isCompact && !isChosen ? [] : inLanes([...distinct.values()]).map(([from, to, lane]) => [from, to, isChosen ? lane : lane % LANES]);
  const bar = (task, kind, from, to, sign, notes, more = {}) => {
    const name = `${sign}${day.shortTask(task.task)}`;
    const fits = pixels * (share(to) - share(from)) > widthOf(name, 9.5) + 3;
    const title = [`${task.task} ${timeOf(from)}`, addressOf(task), ...notes].filter(Boolean).join(" · ");
    return html("span", { class: `bar ${kind} ${task.task === chosenTask ? "selected" : ""}`, title, style: placed(from, to), ...doing("task", { task: task.task, key: `${kind === "done" || kind === "failed"} ${task.task}`, ...more }) }, fits ? name : sign);
  };
  const lanes = Math.max(isCompact && !isChosen ? 0 : LANES, ...windows.map(([, , lane]) => lane + 1));
  return html("div", { class: `row ${isChosen ? "chosen" : ""}`, "data-drop": worker.doing !== "away" && id, style: { ...tinted(id), "--lanes": lanes } },
    button({ ...doing("worker", { worker: id }), title: id, tabindex: -1 }, abbreviated(day.shortWorker(id))),
    html("div", { class: "track" },
      lines(worker, windows, day.now, pixels),
      route.break && html("span", { class: "break", title: `${say("break")} ${sayPeriod(route.break)}`, style: placed(...route.break), "data-key": "break" }),
      worker.done.map((visit) => bar(visit, visit.failed ? "failed" : "done", visit.time - 60 * visit.minutes, visit.time, visit.failed ? "×" : "", [])),
      route.stops.map((stop) => {
        const [kind, sign] = stop.late > 0 ? ["late", "!"] : atRisk.has(stop.task) ? ["at-risk", "?"] : [stop.window ? "booked" : "planned", ""];
        const notes = [stop.window && `${say("window")} ${sayPeriod(stop.window)}`, stop.late > 0 && say("lateBy", { minutes: sayMinutes(stop.late) }), kind === "at-risk" && say("alert.at_risk")];
        return bar(stop, kind, stop.eta, endOf(stop, day.now), sign, notes, { drag: stop.stage !== "arrived" && stop.task });
      })));
}

// Over all rows: the present, the window of the task in hand, and where a dragged task would come.
function drawOverlay(task) {
  const window = (dragged?.task ?? task)?.window;
  const target = dragged?.eta && [...$("rows").children].find((node) => node.dataset.drop === dragged.worker);
  show($("overlay"),
    html("i", { class: "now", style: placed(state.day.now, state.day.now) }),
    window && html("i", { class: "band", style: placed(...window) }),
    target && html("i", { class: "landing", style: { ...placed(dragged.eta, dragged.eta + 60 * dragged.task.minutes), top: `${target.offsetTop}px` } }));
}

export function showDragged(task, worker, eta) {
  dragged = task && { task, worker, eta };
  if (task && state.day && $("overlay")) drawOverlay();
}

export function drawTimeline(day, chosen, task) {
  span = spanOf(day);
  const nameWidth = 20 + Math.max(24, ...day.workers.map(({ id }) => widthOf(abbreviated(day.shortWorker(id)), 11)));
  const pixels = Math.max(100, (frame.width - nameWidth - 24) * zoom);
  const isCompact = isEnlarged && day.workers.length * (18 + LANES * LANE_PIXELS) > frame.height;
  const perLabel = (PIXELS_A_LABEL * (span[1] - span[0])) / pixels;
  const step = [HOUR / 4, HOUR / 2].find((each) => each >= perLabel) ?? HOUR * Math.ceil(perLabel / HOUR);
  const scale = [...span, pixels, language];
  const ticks = Array.from({ length: Math.ceil((span[1] - span[0] - step / 2) / step) }, (_, index) => span[0] + index * step);
  const layout = { "--name": `${nameWidth}px`, "--track": `${pixels}px`, "--step": `${(pixels * step) / (span[1] - span[0])}px` };
  for (const [name, value] of Object.entries(layout)) $("rows").style.setProperty(name, value);
  $("rows").classList.toggle("compact", isCompact);
  $("rows").classList.toggle("zoomed", zoom > 1);
  setText($("enlarge"), say(isEnlarged ? "showMap" : "enlarge"));
  show($("rows"),
    kept("axis", scale, () => html("div", { class: "axis" }, ticks.map((tick) => html("span", { style: { left: placed(tick, tick).left } }, timeOf(tick))))),
    day.workers.map((worker) => {
      const { route } = worker;
      const options = { isChosen: worker === chosen, isCompact, pixels, chosenTask: task?.worker === worker.id && task.task };
      const overrun = route.stops[0]?.stage === "arrived" && Math.floor(endOf(route.stops[0], day.now) / 60);
      const rest = JSON.stringify([worker.pause, worker.shift, worker.doing === "away", worker.alerts.map((alert) => alert.task), options]);
      return kept(`worker ${worker.id}`, [route, worker.done, overrun, rest, ...scale], () => row(worker, day, options));
    }),
    kept("overlay", [], () => html("div", { id: "overlay" })));
  drawOverlay(task);
}

commands.zoom = ({ by }) => {
  const middle = ($("timeline").scrollLeft + frame.width / 2) / zoom;
  zoom = Math.max(1, Math.min(MOST_ZOOM, zoom * by));
  update();
  soon("scroll", () => ($("timeline").scrollLeft = middle * zoom - frame.width / 2));
};
commands.enlarge = () => update(void document.body.classList.toggle("enlarged", (isEnlarged = !isEnlarged)));

new ResizeObserver(([{ contentRect: { width, height } }]) => {
  if (width === frame.width && (!isEnlarged || height === frame.height)) return;
  frame = { width, height };
  requestAnimationFrame(() => update());
}).observe($("timeline"));
