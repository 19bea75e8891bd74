// The day's figures, live or of a past day, and their export.
import { ask, pathOf, request } from "./api.js";
import { naturally } from "./day.js";
import { $, html, show, table } from "./dom.js";
import { commands, hasApi, state } from "./state.js";
import { language, say, sayFailure } from "./words.js";

const REFRESH_MS = 5000;
const COLUMNS = ["done", "failed", "planned", "kept", "late", "km", "hours_on_duty", "hours_worked", "overtime_minutes"];
let asked = 0;
let refreshing = 0;

function source(call) {
  const { depot, at, day } = state;
  if (!hasApi()) return ["board/figures", { depot, ...(at && { at }) }];
  const wanted = $("figures-day").value;
  return [pathOf(depot, call), wanted && wanted !== day?.day ? { day: wanted } : {}];
}

function draw({ appointments, tasks, km, km_planned: ahead, overtime_minutes: overtime, workers, live }) {
  const tile = (word, figure, note) => html("div", {}, html("dt", {}, say(`figure.${word}`)), html("dd", {}, html("strong", {}, figure), html("small", {}, note)));
  const cell = (name, value) => (name === "km" || name.startsWith("hours") ? value.toFixed(1) : Math.round(value));
  const rows = workers.sort((a, b) => naturally(a.worker, b.worker)).map((each) => [each.worker, ...COLUMNS.map((name) => cell(name, each[name]))]);
  show($("figures-body"),
    html("dl", { class: "tiles" },
      tile("kept", say("outOf", { part: appointments.kept, all: appointments.kept + appointments.late + appointments.missed }), say("appointmentsNote", appointments)),
      tile("done", tasks.done, say("tasksNote", tasks)),
      tile("km", km.toFixed(1), live && say("kmToGo", { km: ahead.toFixed(1) })),
      tile("overtime_minutes", Math.round(overtime), live && say("overtimeNote"))),
    html("div", { class: "wide", tabindex: 0, role: "group", "aria-label": say("crew") }, table([say("field.worker"), ...COLUMNS.map((name) => say(`figure.${name}`))], rows)));
}

const showFailure = (error) => show($("figures-body"), html("p", { class: "failure", role: "alert" }, sayFailure(error)));

async function load() {
  const turn = ++asked;
  clearTimeout(refreshing);
  if (!$("figures").open) return;
  try {
    const figures = await ask(...source("figures"));
    if (turn !== asked) return;
    draw(figures);
    if (figures.live && hasApi()) refreshing = setTimeout(load, REFRESH_MS);
  } catch (error) {
    if (turn === asked) showFailure(error);
  }
}

function loadAnew() {
  show($("figures-body"), html("p", { class: "hint" }, say("working")));
  load();
}

Object.assign(commands, {
  figures() {
    Object.assign($("figures-day"), { value: state.day.day, max: state.day.day, disabled: !hasApi() });
    $("figures").showModal();
    loadAnew();
  },
  closeFigures: () => $("figures").close(),
  // A plain link could not carry the token.
  async exportFigures() {
    const [path, query] = source("figures.csv");
    try {
      const href = URL.createObjectURL(await (await request(path, { ...query, lang: language })).blob());
      html("a", { href, download: `figures-${state.depot}-${$("figures-day").value}.csv` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
    } catch (error) {
      showFailure(error);
    }
  },
});
// While a year is being typed, the field holds such days as 0002-03-02.
$("figures-day").addEventListener("change", ({ target }) => target.value >= "2000" && loadAnew());
