// The chosen worker's list, as their phone has it.
import { alertMark } from "./alerts.js";
import { $, colourOf, html, show } from "./dom.js";
import { say, sayMinutes, timeOfDay } from "./words.js";

function stopRow(stop, index, worker, view) {
  const time = (seconds) => timeOfDay(seconds, view.timezone);
  const alerts = view.alerts.filter(({ task, kind }) => task === stop.task && kind !== "late");
  const length = say(Math.round(stop.minutes) === Math.round(stop.booked) ? "expected" : "expectedAndBooked", { minutes: sayMinutes(stop.minutes), booked: Math.round(stop.booked) });
  return html("li", { "data-point": stop.at && JSON.stringify(stop.at) },
    html("span", { class: "number" }, index + 1),
    html("div", {},
      html("strong", {}, stop.task),
      stop.started && html("mark", {}, say("started")),
      stop.urgent && html("mark", { class: "alarm" }, say("urgent")),
      stop.late > 0 && html("mark", { class: "alarm" }, say("lateBy", { minutes: sayMinutes(stop.late) })),
      alerts.map(({ kind }) => alertMark(kind)),
      stop.added && worker.stops.some((other) => !other.added) && html("mark", {}, say("new")),
      stop.window && html("small", {}, `${say("window")} ${stop.window.map(time).join("–")}`),
      html("small", {}, length),
      html("small", { title: stop.details.map((pair) => pair.filter(Boolean).join(": ")).join("\n") }, stop.details.map((pair) => pair[1]).join(" · "))),
    html("time", {}, time(stop.eta)));
}

// The stops, with the departure, the break and the way home where they fall among them.
function rows(worker, view) {
  const time = (seconds) => timeOfDay(seconds, view.timezone);
  const between = (word, when, mark) => html("li", { class: "between" }, html("div", {}, html("span", {}, say(word)), mark), html("time", {}, when));
  const steps = worker.stops.map((stop, index) => [stop.eta, stopRow(stop, index, worker, view)]);
  if (worker.leave_at) steps.splice(Number(worker.stops[0].started), 0, [worker.leave_at, between("setOut", time(worker.leave_at))]);
  if (worker.break) steps.splice(steps.filter(([at]) => at < worker.break[0]).length, 0, [worker.break[0], between("break", worker.break.map(time).join("–"))]);
  const overtime = view.alerts.some((alert) => alert.kind === "overtime" && alert.worker === worker.id);
  if (worker.home_at) steps.push([worker.home_at, between("home", time(worker.home_at), overtime && alertMark("overtime"))]);
  return steps.map(([, row]) => row);
}

export function drawPhone(view, chosen, canAct) {
  const worker = view.workers.find(({ id }) => id === chosen);
  const phone = $("phone");
  phone.hidden = !worker;
  if (!worker) return;
  if (!phone.children.length) phone.append(html("div", { class: "top" }), html("ol", { class: "scrolls" }));
  phone.style.setProperty("--colour", colourOf(worker.id));
  const home = worker.stops.length && worker.home_at ? `${say("homeAt", { time: timeOfDay(worker.home_at, view.timezone) })} · ` : "";
  show(phone.firstElementChild, [
    html("div", {}, html("strong", {}, worker.id), html("small", { title: `${say("revision")} ${worker.revision}` }, `${home}${worker.km.toFixed(1)} km`)),
    html("button", { type: "button", "data-leave": worker.id, hidden: !canAct || worker.doing === "away" }, say("leave")),
    html("button", { type: "button", "data-worker": worker.id, "aria-label": say("close") }, "×"),
  ]);
  show(phone.lastElementChild, worker.stops.length ? rows(worker, view) : [html("li", { class: "empty" }, say("noStops"))]);
}
