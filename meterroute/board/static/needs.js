// What needs the dispatcher now: the alerts and the unassigned tasks, the most pressing on top.
import { alertMark, sayAlert, sayReason, sayWhy } from "./alerts.js";
import { addressOf, isMovable } from "./day.js";
import { $, button, doing, html, mark, setText, show } from "./dom.js";
import { hasApi, state } from "./state.js";
import { say } from "./words.js";

const MOST_LISTED = 40;
// An urgent task that nobody has goes above these. Any other goes below them.
const CAN_WAIT = ["overrun", "overtime"];

function row(key, { task, worker }, sign, sentence, why, mendable) {
  const isChosen = task ? state.task === task.task : state.task === null && state.worker === worker;
  const target = task ? doing("task", { task: task.task, drag: isMovable(task) && task.task }) : doing("worker", { worker });
  return html("li", { "data-key": key },
    button({ ...target, "aria-current": isChosen && "true" },
      html("span", {}, sign, sentence),
      task && html("small", { class: "address" }, addressOf(task)),
      html("small", {}, why),
      mendable && hasApi() && html("small", { class: "link" }, say("seeRemedies"))));
}

function alertRow(alert, day) {
  const task = alert.kind !== "overrun" && day.tasks.get(alert.task);
  const key = JSON.stringify([alert.kind, alert.task, alert.worker]);
  return row(key, { task, worker: alert.worker }, alertMark(alert.kind), sayAlert(alert), sayWhy(alert, day), !alert.arrived && alert.kind !== "overrun");
}

function unassignedRow(task) {
  const sign = mark(task.urgent ? "alarm" : "warning", say(task.urgent ? "urgent" : "unassigned"));
  return row(task.task, { task }, sign, say("says.unassigned", task), sayReason(task), true);
}

export function drawNeeds(day) {
  const tasks = day.unassigned.map(({ task }) => day.tasks.get(task));
  const waiting = tasks.filter((task) => task.state === "unassigned" && !task.alerts.length).sort((a, b) => (b.priority ?? 0) - (a.priority ?? 0));
  const canWait = (alert) => alert.arrived || CAN_WAIT.includes(alert.kind);
  const needs = day.closed ? [] : [
    ...day.alerts.filter((alert) => !canWait(alert)), ...waiting.filter((task) => task.urgent),
    ...day.alerts.filter(canWait), ...waiting.filter((task) => !task.urgent),
  ];
  const later = tasks.filter((task) => task.state === "later").length;
  const more = (word, count, filter) => count > 0 && html("li", { "data-key": word }, button({ class: "link", ...doing("filter", { filter }) }, say(word, { count })));
  setText($("need-count"), needs.length || "");
  show($("needs"),
    needs.slice(0, MOST_LISTED).map((need) => (need.state ? unassignedRow(need) : alertRow(need, day))),
    !needs.length && html("li", { class: "empty" }, say("noNeeds")),
    more("moreNeeds", needs.length - MOST_LISTED, "needing"),
    more("laterCount", later, "later"));
}
