// Draws the page from the state, and turns presses into commands.
import "./booking.js";
import { drawCard } from "./card.js";
import { drawCrew } from "./crew.js";
import { $, reveal, setHidden } from "./dom.js";
import { cancelDrag } from "./drag.js";
import { drawFeed } from "./feed.js";
import "./figures.js";
import { drawFind } from "./find.js";
import { follow } from "./follow.js";
import { drawForm } from "./form.js";
import { soon } from "./frames.js";
import { drawHeader } from "./header.js";
import { drawLearned } from "./learned.js";
import { map } from "./map.js";
import { drawNeeds } from "./needs.js";
import { commands, onUpdate, state, update } from "./state.js";
import { drawTimeline } from "./timeline.js";
import { drawTraffic } from "./traffic.js";
import "./weights.js";
import { drawWorker } from "./worker.js";
import { switchLanguage, translate } from "./words.js";

const SHEETS = ["form", "card", "phone"];
let revealed = {};
let opener = null;

function chosen() {
  const task = state.day.tasks.get(state.task);
  return [state.day.workers.find(({ id }) => id === (task?.worker ?? state.worker)), task];
}

// By then the day may be another, or gone.
const soonWithDay = (name, step) => soon(name, () => state.day && step(state.day, ...chosen()));

function draw() {
  const { day, form } = state;
  drawHeader();
  drawForm();
  if (!day) {
    revealed = {};
    return map.clear();
  }
  const [worker, task] = chosen();
  const sheet = form ? "form" : state.task !== null ? "card" : worker ? "phone" : null;
  for (const id of SHEETS) setHidden($(id), id !== sheet);
  setHidden($("news"), drawFind(sheet) || sheet);
  drawNeeds(day);
  drawCrew(day, worker);
  if (sheet === "card") drawCard(day, task);
  if (sheet === "phone") drawWorker(day, worker);
  if (!$("news").hidden) for (const drawPart of [drawFeed, drawTraffic, drawLearned]) drawPart(day);
  soonWithDay("timeline", drawTimeline);
  soonWithDay("map", (...shown) => map.draw(...shown));

  if ((worker || task) && (revealed.worker !== worker?.id || revealed.task !== task?.task)) {
    soonWithDay("reveal", () => {
      reveal($("crew"), $("crew").querySelector('[aria-pressed="true"]'));
      reveal($("timeline"), $("rows").querySelector(".chosen"), $("rows").firstChild?.offsetHeight);
    });
    soonWithDay("frame", (_, ...which) => map.frameChosen(...which));
  }
  revealed = { worker: worker?.id, task: task?.task };
}

// The focus goes to the sheet that opens, and back to what opened it.
function open(changes) {
  if (!document.activeElement.closest(".sheet")) opener = document.activeElement;
  update(changes);
  (SHEETS.map($).find((sheet) => !sheet.hidden) ?? opener)?.focus();
}

Object.assign(commands, {
  open,
  task: ({ task }) => open({ task, form: null }),
  worker: ({ worker }) => open({ worker, task: null, form: null }),
  close: () => open(state.form ? { form: null } : state.task !== null ? { task: null } : { worker: null }),
  showAll() {
    update({ worker: null, ...(!state.form && { task: null }) });
    soonWithDay("frame", () => map.frameAll());
  },
  point: ({ point }) => map.showPoint(JSON.parse(point)),
  language: () => update(switchLanguage()),
});

document.addEventListener("click", ({ target }) => {
  const { dataset } = target.closest("[data-do]") ?? {};
  if (dataset) commands[dataset.do]({ ...dataset });
});
document.addEventListener("keydown", (event) => {
  if (event.target.closest("dialog") || event.isComposing) return;
  if (event.key === "Escape" && !cancelDrag() && event.target !== $("query")) commands.close();
  if (event.key === "/" && !event.target.matches("input, select")) {
    event.preventDefault();
    $("query").focus();
  }
});
$("depots").addEventListener("change", ({ target }) => update({ depot: target.value, worker: null, task: null }));

onUpdate(draw);
translate();
update();
follow();
