// Finding tasks and workers by what a caller can say, and by skill, kind and state.
import { marksOf, sayState } from "./alerts.js";
import { sayDoing } from "./crew.js";
import { addressOf, isMovable, naturally } from "./day.js";
import { $, button, doing, html, kept, setHidden, setText, show } from "./dom.js";
import { commands, state, update } from "./state.js";
import { language, say } from "./words.js";

const MOST_LISTED = 50;
const inState = (name) => [name, (task) => task.state === name];
const STATES = Object.fromEntries([
  ["needing", (task) => task.alerts.length || task.state === "unassigned"],
  ...["planned", "started", "unassigned", "later", "done", "failed", "cancelled"].map(inState),
  ["booked", (task) => task.window],
  ["urgent", (task) => task.urgent],
  ["pinned", (task) => task.pinned],
]);

// Case, accents, full-width digits and punctuation make no difference.
const plain = (text) => text.normalize("NFKD").toLowerCase().replace(/[^\p{L}\p{N}\s]/gu, "");
const plainDetails = new WeakMap();

function textOf({ task, worker, kind, details }) {
  if (!plainDetails.has(details)) plainDetails.set(details, plain(details.map(([, value]) => value).join(" ")));
  return `${plain(`${task} ${worker ?? ""} ${kind ?? ""}`)} ${plainDetails.get(details)}`;
}

function drawFilter(id, word, values, name = (value) => value) {
  const options = [...new Set(["", ...values, $(id).value])];
  show($(id), options.map((value) => kept(value, [language], () => html("option", { value }, value ? name(value) : say(word)))));
  return $(id).value;
}

export const kindsOf = ({ tasks }) => [...new Set([...tasks.values()].map((task) => task.kind))].filter(Boolean).sort(naturally);
export const skillsOf = ({ tasks, workers }) => [...new Set([...workers, ...tasks.values()].flatMap((each) => each.skills ?? []))].sort(naturally);

// Returns whether results are shown.
export function drawFind(sheet) {
  const { day } = state;
  const wanted = drawFilter("state-filter", "anyState", Object.keys(STATES), (name) => say(`state.${name}`));
  const kind = drawFilter("kind-filter", "anyKind", kindsOf(day));
  const skill = drawFilter("skill-filter", "anySkill", skillsOf(day));
  const typed = $("query").value.trim();
  setHidden($("found"), sheet || !(typed || wanted || kind || skill));
  if ($("found").hidden) return false;

  const terms = plain(typed).split(/\s+/).filter(Boolean);
  const phrase = ` ${terms.join(" ")} `;
  const matches = (text, id) => (terms.length ? terms.every((term) => text.includes(term)) : id.includes(typed));
  const workers = wanted || kind ? [] : day.workers.filter(({ id, skills }) => matches(plain(id), id) && (!skill || skills.includes(skill)));
  // "12 Kiln Lane" comes before 112, and before a meter with 12 in its number.
  const rank = (task) => (typed && ` ${textOf(task)} `.includes(phrase) ? 0 : 1);
  const tasks = [...day.tasks.values()]
    .filter((task) => (!wanted || STATES[wanted](task)) && (!kind || task.kind === kind) && (!skill || task.skills?.includes(skill)) && (!typed || matches(textOf(task), task.task)))
    .map((task) => [rank(task), task])
    .sort(([rankA, a], [rankB, b]) => rankA - rankB || naturally(a.task, b.task))
    .map(([, task]) => task);
  const count = workers.length + tasks.length;
  setText($("found-count"), say("foundCount", { count }));
  show($("results"),
    workers.slice(0, MOST_LISTED).map((worker) =>
      html("li", { "data-key": `worker ${worker.id}` }, button(doing("worker", { worker: worker.id }), html("strong", {}, worker.id), html("small", {}, sayDoing(worker, day))))),
    tasks.slice(0, MOST_LISTED).map((task) =>
      html("li", { "data-key": `task ${task.task}` },
        button(doing("task", { task: task.task, drag: isMovable(task) && task.task }),
          html("span", {}, html("strong", {}, task.task), " ", marksOf(task)), html("small", { class: "address" }, addressOf(task)), html("small", {}, sayState(task))))),
    (!count || tasks.length > MOST_LISTED) && html("li", { class: "empty" }, count ? say("narrowDown", { count: tasks.length - MOST_LISTED }) : say("nothingFound")));
  return true;
}

const showResults = () => update({ task: null, worker: null, form: null });

commands.clearSearch = () => {
  $("find").reset();
  $("query").focus();
  update();
};
commands.filter = ({ filter }) => {
  $("find").reset();
  $("state-filter").value = filter;
  showResults();
  $("results").querySelector("button")?.focus();
};
$("find").addEventListener("input", showResults);
$("find").addEventListener("submit", (event) => {
  event.preventDefault();
  showResults();
  if (!$("found").hidden) $("results").querySelector("button")?.click();
});
