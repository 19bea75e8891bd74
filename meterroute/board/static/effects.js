// A preview in words: what an action would do to its own task, to promises, and to the rest of the day.
import { sayReason } from "./alerts.js";
import { html } from "./dom.js";
import { state } from "./state.js";
import { secondsOf, timeOf } from "./times.js";
import { say, sayList, sayMinutes } from "./words.js";

const TELLING_KM = 0.05;
const SIGNS = { good: "✓", bad: "!", plain: "·" };

const warned = (alerts, kinds) => alerts.filter(({ kind, task, worker }) => kinds.includes(kind) && task && worker).map(({ task }) => task);

function ownLine(effect, subject) {
  const own = effect.tasks.find(({ task }) => task === subject);
  if (own?.to) {
    const values = { task: subject, worker: own.to, time: own.eta && timeOf(secondsOf(own.eta)), minutes: sayMinutes(own.late_minutes) };
    return own.late_minutes ? ["bad", say("effect.arrivesLate", values)] : ["good", say("effect.arrives", values)];
  }
  // The reason may be about the window or the worker that the action names, and not those that the task has now.
  const reason = own?.reason && (["window", "pinned"].includes(own.reason) ? say(`effect.${own.reason}`) : sayReason({ ...state.day.tasks.get(subject), reason: own.reason }));
  return reason && [own.reason === "later_day" ? "plain" : "bad", say("effect.noRoute", { task: subject, reason })];
}

function linesOf(effect, subject) {
  const others = (tasks) => tasks.filter((task) => task !== subject);
  const listed = (tone, word, tasks) => tasks.length > 0 && [tone, say(`effect.${word}`, { tasks: sayList(tasks) })];
  const changes = new Map(effect.tasks.map((change) => [change.task, change]));
  const stillTroubled = new Set([...effect.late, ...effect.unassigned, ...warned(effect.alerts_raised, ["late", "at_risk"])]);
  const own = changes.get(subject);
  const saved = warned(effect.alerts_cleared, ["late", "at_risk"]).filter((task) => !stillTroubled.has(task) && (task !== subject || own?.to));
  const signed = (word, amount, values) => say(`effect.${word}${amount > 0 ? "More" : "Less"}`, values);
  const lines = [
    ownLine(effect, subject),
    listed("bad", "late", others(effect.late)),
    listed("bad", "unassigned", others(effect.unassigned)),
    listed("bad", "atRisk", warned(effect.alerts_raised, ["at_risk"])),
    listed("good", "saved", saved),
    listed("good", "assigned", others(effect.assigned)),
    listed("plain", "moved", others(effect.moved).map((task) => `${task} → ${changes.get(task).to}`)),
    Math.abs(effect.overtime_change) >= 1 && [effect.overtime_change > 0 ? "bad" : "good", signed("overtime", effect.overtime_change, { minutes: sayMinutes(Math.abs(effect.overtime_change)) })],
    Math.abs(effect.km_change) >= TELLING_KM && ["plain", signed("km", effect.km_change, { km: Math.abs(effect.km_change).toFixed(1) })],
  ].filter(Boolean);
  return lines.length ? lines : [["plain", effect.routes.length ? say("reordered", { workers: sayList(effect.routes.map(({ worker }) => worker)) }) : say("effect.none")]];
}

export const effectList = (effect, subject) =>
  html("ul", { class: "effects" }, linesOf(effect, subject).map(([tone, text]) => html("li", { class: tone }, html("b", { "aria-hidden": "true" }, SIGNS[tone]), html("span", {}, text))));

export const doesHarm = (effect, subject) => effect.late.length + effect.unassigned.length > 0 || ownLine(effect, subject)?.[0] === "bad";
