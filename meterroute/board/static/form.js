// A form for one action. It shows what the action would do while it is being filled in.
import { preview, report, send } from "./act.js";
import { Failure } from "./api.js";
import { $, button, doing, html, show } from "./dom.js";
import { effectList } from "./effects.js";
import { map } from "./map.js";
import { commands, state } from "./state.js";
import { say, sayFailure } from "./words.js";

const TYPING_MS = 200;

// Something that the form still lacks. It is a hint until the dispatcher tries to send.
export class Incomplete extends Error {
  constructor(word, name) {
    super(say(word));
    this.input = name;
  }
}

export const worded = (tag, word, attributes = {}) => html(tag, { ...attributes, "data-word": word }, say(word));
export const labelled = (word, input) => html("label", {}, worded("span", word), input);
export const input = (name, attributes = {}) => html("input", { name, autocomplete: "off", ...attributes });
export const select = (name, options, chosen) =>
  html("select", { name }, options.map(([value, word]) => worded("option", word, { value, selected: String(value) === String(chosen) && "" })));
export const fields = () => $("form").elements;

export const sheetTop = (title, subtitle, ...more) =>
  html("div", { class: "top" }, html("div", {}, html("h2", {}, title), subtitle && html("small", {}, subtitle)), more, button({ ...doing("close"), "aria-label": say("close"), class: "close" }, "×"));

export function numberIn(name, least, most, word) {
  const value = fields()[name].valueAsNumber;
  if (!(value >= least && value <= most)) throw new Incomplete(word, name);
  return value;
}

let drawn = null;
let waiting = 0;
let latest = null;
// An answer that comes after later typing or sending is not shown.
let turns = 0;

function showTrouble(error, isFinal) {
  if (!(error instanceof Incomplete || error instanceof Failure)) throw error;
  const isHint = error instanceof Incomplete && !isFinal;
  show($("outcome"), html("p", { class: isHint ? "hint" : "failure" }, error instanceof Failure ? sayFailure(error) : error.message));
  if (isFinal) fields()[error.input]?.focus?.();
}

// The same entries give the very same action, and so the same key.
function current(form) {
  const action = form.action();
  const text = JSON.stringify(action);
  if (latest?.text !== text) latest = { text, action, effect: null };
  return latest;
}

export async function refreshForm() {
  const { form } = state;
  if (!form) return;
  const turn = ++turns;
  try {
    await form.refresh?.();
    if (form !== state.form || turn !== turns) return;
    const asked = current(form);
    asked.effect = await preview(asked.action);
    if (form === state.form && turn === turns) show($("outcome"), html("h3", {}, say("whatItDoes")), effectList(asked.effect, asked.action.data.task));
  } catch (error) {
    if (form === state.form && turn === turns) showTrouble(error, false);
  }
}

// `form` has `title()`, `body`, `confirm`, `action()` and `said(action)`, and may have `refresh()`, `pick(point)`, `undo` and `after(action)`.
export const openForm = (form) => commands.open({ form });

export function drawForm() {
  const { form } = state;
  if (form) $("form").ariaLabel = form.title();
  if (form && form === drawn) show($("form").firstChild, [...sheetTop(form.title()).childNodes]);
  if (form === drawn) return;
  [drawn, latest] = [form, null];
  map.pickWith(form?.pick);
  $("form").replaceChildren(...(form ? [
    sheetTop(form.title()),
    html("div", { class: "scrolls body" }, form.body),
    html("div", { id: "outcome", role: "status" }),
    html("div", { class: "buttons" }, worded("button", form.confirm, { class: "primary" }), worded("button", "back", { type: "button", ...doing("close") })),
  ] : []));
  refreshForm();
}

$("form").addEventListener("input", () => {
  clearTimeout(waiting);
  turns++;
  // What it showed is no longer what this would do.
  show($("outcome"), html("p", { class: "hint" }, say("working")));
  waiting = setTimeout(refreshForm, TYPING_MS);
});

$("form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const { form } = state;
  if (form.isSending) return;
  form.isSending = true;
  clearTimeout(waiting);
  turns++;
  try {
    await form.refresh?.();
    const asked = current(form);
    asked.effect ??= await preview(asked.action).catch(() => null);
    report(asked.action, form.said(asked.action), asked.effect, form.undo)(await send(asked.action));
    if (form === state.form) commands.open({ form: null, ...form.after?.(asked.action) });
  } catch (error) {
    if (form === state.form) showTrouble(error, true);
  } finally {
    form.isSending = false;
  }
});
