// Booking a caller: a new order or a known one, into a window that can be kept.
import { edit } from "./act.js";
import { ask, pathOf } from "./api.js";
import { isOpen, locationOf } from "./day.js";
import { $, html, mark, show } from "./dom.js";
import { kindsOf, skillsOf } from "./find.js";
import { fields, Incomplete, input, labelled, numberIn, openForm, select, worded } from "./form.js";
import { pick, placeField, placeGiven } from "./place.js";
import { commands, state } from "./state.js";
import { dateOf, floorTo, HOUR, periodOf, sayPeriod, secondsAt, secondsOf, timeOf } from "./times.js";
import { say, sayList } from "./words.js";

const MOST_WINDOWS = 10;
const WITHOUT_SHIFTS = 8 * HOUR;

function candidates(hours) {
  const { now, workers } = state.day;
  const ends = workers.filter(({ doing }) => doing !== "away").map(({ shift }) => shift?.[1] ?? now + WITHOUT_SHIFTS);
  const [first, last] = [floorTo(now, HOUR) + HOUR, Math.max(now, ...ends)];
  const starts = Array.from({ length: MOST_WINDOWS }, (_, index) => first + index * HOUR * Math.ceil(hours / 2));
  return starts.filter((start) => start < last).map((start) => [start, start + hours * HOUR]);
}

const choice = (value, attributes, ...text) => html("label", { class: "choice", "data-key": value }, input("window", { type: "radio", value, ...attributes }), html("span", {}, text));

function windowFields(task) {
  const [start, end] = task?.window ?? [0, 2].map((hours) => floorTo(state.day.now, HOUR) + (1 + hours) * HOUR);
  return html("fieldset", {},
    worded("legend", "field.window"),
    labelled("windowLength", select("hours", [1, 2, 4].map((hours) => [hours, `hours${hours}`]), 2)),
    html("div", { id: "offers" }),
    choice("none", { checked: !task && "" }, worded("span", "noWindow")),
    choice("other", {}, worded("span", "otherWindow")),
    html("div", { id: "other-window" },
      labelled("date", input("date", { type: "date", value: dateOf(start) })),
      labelled("from", input("from", { type: "time", value: timeOf(start) })),
      labelled("to", input("to", { type: "time", value: timeOf(end) }))));
}

// Asks again only when the order or the length differs. The list is in the order of the day, as one reads it out.
function offering(describe) {
  let latest = {};
  return async () => {
    const windows = candidates(Number(fields().hours.value));
    const body = { ...describe(), windows: windows.map(periodOf) };
    const text = JSON.stringify({ ...body, task: null, details: null });
    if (text === latest.text) return latest.drawn;
    const [list, asked] = [$("offers"), (latest = { text })];
    asked.drawn = (windows.length ? ask(pathOf(state.depot, "offers"), {}, body) : Promise.resolve({ offers: [] })).then(({ offers }) => {
      if (asked !== latest) return;
      const rows = windows.map((window) => {
        const offer = offers.find((each) => secondsOf(each.window.start) === window[0]);
        const note = offer ? say("offer", { worker: offer.worker, time: timeOf(secondsOf(offer.eta)) }) : say("cannotKeep");
        return choice(JSON.stringify(window), { disabled: !offer && "" },
          html("strong", {}, sayPeriod(window)), " ", offer && offer === offers[0] && mark("", say("bestFit")),
          html("small", {}, note), offer?.unassigned.length > 0 && html("small", {}, say("givesWay", { tasks: sayList(offer.unassigned) })));
      });
      show(list, rows, !offers.length && html("p", { class: "hint" }, say("noOffers")));
      for (const radio of list.querySelectorAll(":disabled")) radio.checked = false;
    }, (error) => {
      if (asked === latest) latest = {};
      show(list);
      throw error;
    });
    return asked.drawn;
  };
}

function windowChosen() {
  const { window, date, from, to } = fields();
  if (!window.value) throw new Incomplete("needWindow", "hours");
  if (window.value !== "other") return window.value === "none" ? null : periodOf(JSON.parse(window.value));
  if (!(date.value && from.value && to.value > from.value)) throw new Incomplete("needTimes", "to");
  const times = [from, to].map(({ value }) => secondsAt(date.value, value));
  if (times[1] <= state.day.now) throw new Incomplete("needFuture", "to");
  return periodOf(times);
}

const sayBooked = ({ data: { task, window } }) => (window ? say("booked", { task, window: sayPeriod([window.start, window.end].map(secondsOf)) }) : say("bookedAnyTime", { task }));

commands.rebook = ({ task: name }) => {
  const task = state.day.tasks.get(name);
  const unchanged = edit(task, {}, isOpen(task) ? "task.added" : "task.reopened");
  openForm({
    title: () => say("rebookTitle", task),
    body: windowFields(task),
    confirm: "book",
    refresh: offering(() => ({ task: name, merge: true })),
    action: () => ({ ...unchanged, data: { task: name, window: windowChosen() } }),
    said: sayBooked,
  });
};

function orderGiven() {
  const typed = (name) => fields()[name].value.trim() || undefined;
  const details = Object.fromEntries(["address", "meter", "note"].filter(typed).map((name) => [name, typed(name)]));
  return {
    location: locationOf(placeGiven(), state.day),
    service_minutes: numberIn("minutes", 0, 24 * 60, "needMinutes"),
    kind: typed("kind"),
    skills: new FormData($("form")).getAll("skill"),
    urgent: fields().urgent.checked,
    details: Object.keys(details).length ? details : undefined,
  };
}

commands.newOrder = () => {
  const { day } = state;
  const tick = (name, value, text) => html("label", { class: "choice" }, input(name, { type: "checkbox", value }), text);
  const suggested = `N${day.day.slice(5).replace("-", "")}-${Math.floor(Math.random() * 36 ** 4).toString(36).padStart(4, "0").toUpperCase()}`;
  openForm({
    title: () => say("newOrder"),
    body: [
      placeField(),
      labelled("address", input("address")),
      html("div", { class: "pair even" }, labelled("field.task", input("task", { value: suggested })), labelled("meter", input("meter"))),
      html("div", { class: "pair even" }, labelled("kind", input("kind", { list: "kinds" })), labelled("field.service_minutes", input("minutes", { type: "number", min: 0, value: 15 }))),
      html("datalist", { id: "kinds" }, kindsOf(day).map((value) => html("option", { value }))),
      labelled("note", input("note")),
      html("div", { class: "ticks" }, tick("urgent", "", worded("span", "urgent")), skillsOf(day).map((skill) => tick("skill", skill, html("span", {}, worded("span", "needsSkill"), " ", skill)))),
      windowFields(null),
    ],
    confirm: "book",
    pick,
    refresh: offering(orderGiven),
    action() {
      const task = fields().task.value.trim();
      if (!task) throw new Incomplete("needId", "task");
      return { type: "task.added", data: { task, ...orderGiven(), window: windowChosen() ?? undefined }, version: "new" };
    },
    said: sayBooked,
    after: ({ data }) => ({ task: data.task }),
  });
};
