// The lists around the map.
import { alertMark, sayAlert } from "./alerts.js";
import { $, colourOf, html, initials, show } from "./dom.js";
import { say, sayReason, timeOfDay } from "./words.js";

const MOST_UNASSIGNED = 200;
const MOST_CHANGES = 12;
const ROUTINE = ["task.started", "task.arrived", "task.completed", "worker.moved"];
const sum = (items, of) => items.reduce((total, item) => total + of(item), 0);
const tinted = (worker) => ({ "--colour": colourOf(worker) });

export function drawFigures(view) {
  const { workers } = view;
  const figures = {
    done: sum(workers, (worker) => worker.done.filter((task) => !task.failed).length),
    openTasks: view.open,
    unassigned: view.unassigned.length,
    onDuty: workers.filter((worker) => worker.doing !== "away").length,
    kmLeft: Math.round(sum(workers, (worker) => (worker.stops.length ? worker.km : 0))),
  };
  $("clock").textContent = timeOfDay(view.clock, view.timezone);
  $("day").textContent = view.closed ? `${view.day} · ${say("closed")}` : view.day;
  show($("figures"), Object.entries(figures).map(([word, figure]) =>
    html("div", { class: word === "unassigned" && figure > 0 && "alarm" }, html("dd", {}, figure), html("dt", {}, say(word)))));
}

function doing({ doing, until, stops }, timezone) {
  return say(`doing.${doing}`, { task: stops[0]?.task, time: until && timeOfDay(until, timezone) });
}

export function drawCrew(view, chosen) {
  show($("crew"), view.workers.map((worker) => {
    const worst = view.alerts.find((alert) => alert.worker === worker.id);
    const all = worker.done.length + worker.stops.length;
    return html("li", {},
      html("button", { type: "button", class: worker.doing, "data-worker": worker.id, "aria-pressed": String(worker.id === chosen), style: tinted(worker.id) },
        html("span", { class: "badge" }, initials(worker.id)),
        html("span", { class: "name" }, html("strong", {}, worker.id), worst && alertMark(worst.kind), html("small", {}, doing(worker, view.timezone))),
        html("span", { class: "count" }, `${worker.done.length}/${all}`),
        html("progress", { value: worker.done.length, max: all || 1 })));
  }));
}

export function drawUnassigned({ unassigned }) {
  $("unassigned-count").textContent = unassigned.length || "";
  const rows = unassigned.slice(0, MOST_UNASSIGNED).map((task) =>
    html("li", {}, html("button", { type: "button", "data-point": task.at && JSON.stringify(task.at) }, html("strong", {}, task.task), html("small", {}, sayReason(task.reason)))));
  if (unassigned.length > MOST_UNASSIGNED) rows.push(html("li", { class: "empty" }, `+${unassigned.length - MOST_UNASSIGNED}`));
  show($("unassigned"), rows.length ? rows : [html("li", { class: "empty" }, say("allPlanned"))]);
}

export function drawFeed({ feed, timezone }) {
  show($("feed"), feed.map(({ time, events, event_count: count, changes, alerts }) => {
    const causes = events.map(([kind, subject]) => `${say(kind)} ${subject}`.trim());
    if (count > events.length) causes.push(`${count - events.length} ${say("more")}`);
    const chips = changes.slice(0, MOST_CHANGES).map(({ worker, added, removed, reordered }) =>
      html("button", { type: "button", class: "chip", "data-worker": worker, style: tinted(worker) },
        [worker, added && `+${added}`, removed && `−${removed}`, reordered && say("reordered")].filter(Boolean).join(" ")));
    const raised = alerts.slice(0, MOST_CHANGES).map((alert) =>
      html("button", { type: "button", class: "raised", "data-choose": alert.worker }, alertMark(alert.kind), sayAlert(alert, timezone)));
    // Somebody's routine report only moved the clock on, and would read as the cause of an alert about someone else.
    const alertsOnly = !changes.length && events.every(([kind]) => ROUTINE.includes(kind));
    const cause = alertsOnly ? "" : causes.join(", ") || say("search");
    return html("li", {},
      html("time", {}, timeOfDay(time, timezone)),
      html("div", {}, html("p", {}, cause), chips, raised, Math.max(changes.length, alerts.length) > MOST_CHANGES && "…"));
  }));
}
