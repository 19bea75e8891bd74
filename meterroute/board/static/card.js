// A task's card: its details, window and ETA, who held it when and why, and what can be done with it.
import { act, edit, isOnItsWay } from "./act.js";
import { alertMark, marksOf, sayAlert, sayState, sayWhy } from "./alerts.js";
import { ask, pathOf } from "./api.js";
import { addressOf, isMovable, isOpen } from "./day.js";
import { $, button, doing, html, show } from "./dom.js";
import { sayEvents, sayHandover } from "./feed.js";
import { sheetTop } from "./form.js";
import { colourOf } from "./names.js";
import { remediesFor } from "./remedies.js";
import { commands, hasApi, mayAct, state, update } from "./state.js";
import { dateAndTime, sayPeriod, timeOf } from "./times.js";
import { isWord, say, sayMinutes } from "./words.js";

// Details that the console itself writes have a name in each language.
const OWN_DETAILS = ["address", "meter", "note"];
let past = {};

// What the view does not hold: the handovers, and the details of a task that has ended.
function pastOf(task) {
  const { depot, at } = state;
  const subject = JSON.stringify([depot, task.task]);
  const key = JSON.stringify([subject, task.worker, task.version, task.state, at]);
  if (key === past.key) return past;
  const asked = (past = { ...(subject === past.subject && past), subject, key });
  const keep = (found) => asked === past && update(void Object.assign(asked, found));
  // The card is whole without either, and the status says so if the service is away.
  ask("board/holders", { depot, task: task.task, ...(at && { at }) }).then(keep, () => {});
  if (!isOpen(task) && !task.details.length && hasApi()) {
    const asText = ([name, value]) => [name, typeof value === "string" ? value : JSON.stringify(value)];
    const pairs = (details) => (details?.constructor === Object ? Object.entries(details) : details == null ? [] : [["", details]]);
    ask(pathOf(depot, "task"), { task: task.task }).then(({ data }) => keep({ details: pairs(data.details).map(asText) }), () => {});
  }
  return past;
}

export const sayLength = ({ minutes, booked = minutes }) =>
  say(Math.round(minutes) === Math.round(booked) ? "expected" : "expectedAndBooked", { minutes: sayMinutes(minutes), booked: Math.round(booked) });

function facts(task, details) {
  const rows = [
    [say("field.worker"), task.worker && button({ class: "link", ...doing("worker", { worker: task.worker }) }, task.worker)],
    [say("window"), task.window ? sayPeriod(task.window) : say("noWindow")],
    [say("eta"), task.eta && timeOf(task.eta)],
    [say("length"), sayMinutes(task.minutes) + (Math.round(task.booked ?? task.minutes) === Math.round(task.minutes) ? "" : say("bookedFor", { booked: Math.round(task.booked) }))],
    [say("kind"), task.kind],
    [say("skill"), task.skills?.join(say("comma"))],
    [say("priority"), task.priority],
    [say("due"), typeof task.due === "number" ? dateAndTime(task.due) : task.due],
    [say("pinnedTo"), task.pinned],
    ...details.map(([name, value]) => [OWN_DETAILS.includes(name) && isWord(name) ? say(name) : name || say("field.details"), value]),
  ];
  return html("dl", { class: "facts", "data-key": "facts" }, rows.filter(([, value]) => value).map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]));
}

function history(task, holders) {
  const first = holders.length ? holders[0].giver : task.worker;
  const lines = holders.map((each) => {
    const cause = each.why === "replanned" && sayEvents(each.events).join(say("semicolon"));
    return html("li", {}, html("time", {}, timeOf(each.time)), html("div", {}, sayHandover(each), cause && html("small", {}, say("after", { cause }))));
  });
  return (first || lines.length > 0) && html("div", { "data-key": "holders" },
    html("h3", {}, say("holders")),
    html("ol", { id: "holders" }, first && html("li", {}, html("time", {}, say("earlier")), html("div", {}, say("plannedFor", { worker: first }))), lines));
}

function buttons(task) {
  const press = (command, word = command) => button({ ...doing(command, { task: task.task }), "data-key": command }, say(word));
  return html("div", { class: "buttons", "data-key": "buttons" },
    isMovable(task) && [
      press("move", "moveTo"),
      (task.pinned || task.worker) && press("pin", task.pinned ? "unpin" : "pin"),
      press("urgent", task.urgent ? "notUrgent" : "makeUrgent"),
    ],
    (isMovable(task) || task.state === "failed") && press("rebook"),
    isOpen(task) && press("cancel", "cancelOrder"),
    task.state === "cancelled" && press("restore", "undoCancel"));
}

export function drawCard(day, task) {
  $("card").ariaLabel = state.task;
  $("card").style.setProperty("--colour", task?.worker ? colourOf(task.worker) : "var(--soft)");
  if (!task) return show($("card"), sheetTop(state.task), html("p", { class: "empty" }, say(isOnItsWay(state.task) ? "working" : "noSuchTask")));
  const { holders, details = task.details } = pastOf(task);
  const isTroubled = isMovable(task) && (task.state === "unassigned" || task.alerts.some(({ kind }) => kind !== "overrun"));
  show($("card"),
    sheetTop(task.task, addressOf({ details })),
    html("div", { class: "scrolls body", tabindex: 0, role: "group", "aria-label": say("field.details"), "data-key": task.task },
      html("p", { class: "state" }, marksOf({ ...task, alerts: [] }), sayState(task)),
      task.alerts.map((alert) => html("p", { class: "trouble" }, alertMark(alert.kind), sayAlert(alert), !task.reason && html("small", {}, sayWhy(alert, day)))),
      mayAct() && buttons(task),
      isTroubled && remediesFor({ task: task.task }, [task.version, task.worker, task.reason]),
      facts(task, details),
      holders && history(task, holders)));
}

const onTask = (run) => ({ task }) => run(state.day.tasks.get(task));
const restoring = (task) => ({ action: edit(task, {}, "task.reopened"), said: say("restored", task) });

Object.assign(commands, {
  pin: onTask((task) => act(edit(task, { worker: task.pinned ? null : task.worker }), say(task.pinned ? "unpinned" : "nowPinned", task))),
  urgent: onTask((task) => act(edit(task, { urgent: !task.urgent }), say(task.urgent ? "noLongerUrgent" : "nowUrgent", task))),
  cancel: onTask((task) => act({ ...edit(task, {}, "task.cancelled"), merge: false }, say("cancelled", task), { undo: { word: "undo", ...restoring(task) } })),
  restore: onTask((task) => act(restoring(task).action, restoring(task).said)),
});
