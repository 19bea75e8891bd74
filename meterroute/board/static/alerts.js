// Alerts and a task's state, in a dispatcher's words.
import { mark } from "./dom.js";
import { dateAndTime, sayPeriod, timeOf } from "./times.js";
import { say, sayList, sayMinutes } from "./words.js";

const GRAVE = ["late", "silent"];

export const alertMark = (kind) => mark(GRAVE.includes(kind) ? "alarm" : "warning", say(`alert.${kind}`));

export function sayAlert({ kind, task, worker, minutes, arrived, heard }) {
  const sentence = arrived ? "came_late" : heard ? "unheard" : worker ? kind : "left_out";
  return say(`says.${sentence}`, { task, worker, minutes: sayMinutes(minutes ?? 0), time: heard && timeOf(heard) });
}

export const sayReason = ({ reason, skills = [], pinned, window }) =>
  say(`reason.${reason === "window" && !window ? "shift" : reason}`, { skills: sayList(skills), worker: pinned, window: window && sayPeriod(window) });

// What holds the worker up, where the day shows it.
function sayHoldUp(worker, task, { now }) {
  const overrun = worker.alerts.find(({ kind }) => kind === "overrun");
  if (overrun && overrun.task !== task.task) return say("heldUpAt", { task: overrun.task });
  if (worker.pause?.[1] > now) return say("heldUpByPause", { time: timeOf(worker.pause[1]) });
  return task.pinned && say("heldByPin", { worker: worker.id });
}

// The facts behind an alert.
export function sayWhy(alert, day) {
  const worker = day.workers.find(({ id }) => id === alert.worker);
  const task = day.tasks.get(alert.task);
  if (alert.due) return say("reportDue", { time: timeOf(alert.due) });
  if (alert.kind === "overtime") return worker?.shift && worker.route.home_at && say("shiftAndHome", { shift: timeOf(worker.shift[1]), home: timeOf(worker.route.home_at) });
  if (task?.reason) return sayReason(task);
  if (!task?.eta || !worker) return "";
  if (alert.kind === "overrun") return say("shouldBeDone", { time: timeOf(task.eta + 60 * task.minutes) });
  const times = task.window && say(alert.arrived ? "promisedAndCame" : "promisedAndDue", { promised: dateAndTime(task.window[1]), eta: timeOf(task.eta) });
  return [times, !alert.arrived && sayHoldUp(worker, task, day)].filter(Boolean).join(" ");
}

export function sayState(task) {
  const state = task.state === "started" && task.stage === "arrived" ? "arrived" : task.state;
  const time = task.eta ?? task.time;
  return task.reason ? sayReason(task) : say(`is.${state}`, { worker: task.worker, time: time && timeOf(time) });
}

export const marksOf = (task) => [
  task.urgent && mark("alarm", say("urgent")),
  task.alerts.map(({ kind }) => alertMark(kind)),
  task.pinned && mark("plain", say("pinned")),
];
