// What a dispatcher should look at now, in the order in which the service gives it.
import { $, colourOf, html, show } from "./dom.js";
import { say, sayMinutes, timeOfDay } from "./words.js";

const MOST_ALERTS = 100;
const GRAVE = ["late", "silent"];

export const alertMark = (kind) => html("mark", { class: GRAVE.includes(kind) ? "alarm" : "warning" }, say(`alert.${kind}`));

export function sayAlert({ kind, task, worker, minutes, arrived, heard }, timezone) {
  const sentence = arrived ? "came_late" : heard ? "unheard" : worker ? kind : "left_out";
  return say(`says.${sentence}`, { task, worker, minutes: sayMinutes(minutes ?? 0), time: heard && timeOfDay(heard, timezone) });
}

function times(alert, view) {
  const time = (seconds) => timeOfDay(seconds, view.timezone);
  const worker = view.workers.find(({ id }) => id === alert.worker);
  const stop = worker?.stops.find(({ task }) => task === alert.task);
  if (alert.due) return say("reportDue", { time: time(alert.due) });
  if (alert.kind === "overtime" && worker?.shift && worker.home_at) return say("shiftAndHome", { shift: time(worker.shift[1]), home: time(worker.home_at) });
  if (alert.kind === "overrun" && stop) return say("shouldBeDone", { time: time(stop.eta + 60 * stop.minutes) });
  return stop?.window && say(alert.arrived ? "promisedAndCame" : "promisedAndDue", { promised: time(stop.window[1]), eta: time(stop.eta) });
}

// An alert leads to its worker, or to the place of an appointment that nobody has.
function target({ worker, task }, view) {
  if (worker) return { "data-choose": worker, style: { "--colour": colourOf(worker) } };
  const at = view.unassigned.find((other) => other.task === task)?.at;
  return { "data-point": at && JSON.stringify(at) };
}

export function drawAlerts(view) {
  const { alerts } = view;
  $("alert-count").textContent = alerts.length || "";
  const rows = alerts.slice(0, MOST_ALERTS).map((alert) =>
    html("li", {},
      html("button", { type: "button", ...target(alert, view) },
        html("span", {}, alertMark(alert.kind), sayAlert(alert, view.timezone)),
        html("small", {}, times(alert, view)))));
  if (alerts.length > MOST_ALERTS) rows.push(html("li", { class: "empty" }, `+${alerts.length - MOST_ALERTS}`));
  show($("alerts"), rows.length ? rows : [html("li", { class: "empty" }, say("noAlerts"))]);
}
