// The chosen worker's list, as their phone has it, and pausing them or sending them home.
import { act } from "./act.js";
import { alertMark, marksOf, sayAlert, sayWhy } from "./alerts.js";
import { sayLength } from "./card.js";
import { sayDoing } from "./crew.js";
import { addressOf, isMovable } from "./day.js";
import { $, button, doing, html, mark, show } from "./dom.js";
import { fields, labelled, openForm, select, sheetTop, worded } from "./form.js";
import { colourOf } from "./names.js";
import { remediesFor } from "./remedies.js";
import { commands, mayAct, state } from "./state.js";
import { isoOf, sayPeriod, secondsOf, timeOf } from "./times.js";
import { say, sayMinutes } from "./words.js";

export const DURATIONS = [15, 30, 60, 120, 240].map((minutes) => [minutes, `for${minutes}`]);

function stopRow(task, index, isNew) {
  const address = addressOf(task);
  const rest = task.details.map(([, value]) => value).filter((value) => value !== address);
  return html("li", { "data-key": `task ${task.task}` },
    button(doing("task", { task: task.task, drag: isMovable(task) && task.task }),
      html("span", { class: "number" }, index + 1),
      html("span", { class: "what" },
        html("strong", {}, task.task), " ",
        task.started && mark("", say("state.started")),
        task.late > 0 && mark("alarm", say("lateBy", { minutes: sayMinutes(task.late) })),
        marksOf({ ...task, alerts: task.alerts.filter(({ kind }) => kind !== "late") }),
        isNew && mark("", say("new")),
        address && html("span", { class: "address" }, address),
        task.window && html("small", {}, `${say("window")} ${sayPeriod(task.window)}`),
        html("small", {}, [sayLength(task), ...rest].join(" · "))),
      html("time", {}, timeOf(task.eta))));
}

// The stops, with the departure, the break and the way home where they fall among them.
function rows({ route }, day) {
  const between = (word, when) => html("li", { class: "between", "data-key": word }, html("span", {}, say(word)), html("time", {}, when));
  const hasOld = route.stops.some((stop) => !stop.added);
  const steps = route.stops.map((stop, index) => [stop.eta, stopRow(day.tasks.get(stop.task), index, hasOld && stop.added)]);
  if (route.leave_at) steps.splice(Number(route.stops[0].started), 0, [route.leave_at, between("setOut", timeOf(route.leave_at))]);
  if (route.break) steps.splice(steps.filter(([at]) => at < route.break[0]).length, 0, [route.break[0], between("break", sayPeriod(route.break))]);
  if (route.home_at) steps.push([route.home_at, between("home", timeOf(route.home_at))]);
  return steps.map(([, row]) => row);
}

export function drawWorker(day, worker) {
  const { id, route } = worker;
  const press = (command, word = command) => button(doing(command, { worker: id }), say(word));
  const own = worker.alerts.filter(({ kind }) => kind !== "late" && kind !== "at_risk");
  $("phone").ariaLabel = id;
  $("phone").style.setProperty("--colour", colourOf(id));
  show($("phone"),
    sheetTop(id, [sayDoing(worker, day), route.stops.length && say("kmToGo", { km: route.km.toFixed(1) }), ...worker.skills].filter(Boolean).join(" · ")),
    html("div", { class: "scrolls", "data-key": id },
      html("div", { class: "body" },
        mayAct() && html("div", { class: "buttons" },
          worker.doing === "away" ? press("recall") : [worker.pause?.[1] > day.now ? press("resume") : press("pauseWorker"), press("sendHome")]),
        own.map((alert) => html("p", { class: "trouble" }, alertMark(alert.kind), sayAlert(alert), html("small", {}, sayWhy(alert, day)))),
        own.some(({ kind }) => kind !== "overrun") && remediesFor({ worker: id }, own.map(({ kind }) => kind))),
      html("ol", { class: "list stops" }, route.stops.length ? rows(worker, day) : html("li", { class: "empty" }, say("noStops")))));
}

const pausing = (worker, until) => ({ type: "worker.paused", data: { worker, until: isoOf(until) } });

Object.assign(commands, {
  pauseWorker: ({ worker }) =>
    openForm({
      title: () => say("pauseTitle", { worker }),
      body: labelled("howLong", select("minutes", DURATIONS, 30)),
      confirm: "pauseWorker",
      action: () => pausing(worker, 60 * (Math.floor(state.day.now / 60) + Number(fields().minutes.value))),
      said: ({ data }) => say("paused", { worker, time: timeOf(secondsOf(data.until)) }),
    }),
  resume: ({ worker }) => act(pausing(worker, state.day.now), say("resumed", { worker })),
  sendHome: ({ worker }) =>
    openForm({
      title: () => say("sendHomeTitle", { worker }),
      body: worded("p", "sendHomeHint", { class: "hint" }),
      confirm: "sendHome",
      action: () => ({ type: "worker.left", data: { worker } }),
      said: () => say("sentHome", { worker }),
    }),
  recall: ({ worker }) => act({ type: "worker.joined", data: { worker }, merge: true }, say("recalled", { worker })),
});
