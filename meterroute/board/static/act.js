// Sending an action, and saying what came of it.
import { ask, pathOf } from "./api.js";
import { $, button, doing, html, show } from "./dom.js";
import { effectList } from "./effects.js";
import { commands, state } from "./state.js";
import { say, sayFailure } from "./words.js";

const NOTICE_MS = 15000;
const TRIES = 3;
// The page hears of its own change a moment later. Until then, this says which version that change led to.
const ownChanges = new Map();
const keys = new WeakMap();
let fading = 0;

export function notify(content, undo = null) {
  commands.undo = undo?.run;
  show($("notice"), content && html("div", { "data-key": String(performance.now()) },
    html("div", {}, content), undo && button(doing("undo"), say(undo.word)), button({ ...doing("dismiss"), "aria-label": say("close") }, "×")));
  clearTimeout(fading);
  const fade = () => ($("notice").matches(":hover, :focus-within") ? (fading = setTimeout(fade, 1000)) : notify(null));
  if (content) fading = setTimeout(fade, NOTICE_MS);
}

commands.dismiss = () => notify(null);

export const isOnItsWay = (task) => performance.now() < ownChanges.get(task)?.until;

function versionOf(task) {
  const own = ownChanges.get(task.task);
  return own?.from.includes(task.version) && performance.now() < own.until ? own.to : task.version;
}

// Only the fields given change. The service refuses it if the task is no longer as the dispatcher saw it.
export const edit = (task, changes, type = "task.added") => ({ type, data: { task: task.task, ...changes }, merge: true, version: versionOf(task) });

export const preview = (action) => ask(pathOf(state.depot, "preview"), {}, action);

// An action keeps its key, so that sending it again after a lost answer acts once.
export async function send(action, depot = state.depot) {
  if (!keys.has(action)) keys.set(action, crypto.getRandomValues(new Uint32Array(4)).join("-"));
  for (let tries = 1; ; tries++) {
    try {
      const accepted = await ask(pathOf(depot, "events"), {}, { ...action, id: keys.get(action) });
      const { task } = action.data;
      if (task) ownChanges.set(task, { from: [state.day?.tasks.get(task)?.version, action.version], to: accepted.version, until: performance.now() + NOTICE_MS });
      return accepted;
    } catch (error) {
      if (error.code !== "unavailable" || tries === TRIES) throw error;
      await new Promise((resolve) => setTimeout(resolve, 500 * tries));
    }
  }
}

// `undo` has the word for its button, the action that takes this one back, and what to say then.
export function report(action, said, effect, undo) {
  const { depot } = state;
  return (accepted) => notify(
    [html("p", {}, said), effect && effectList(effect, action.data.task)],
    undo && { word: undo.word, run: () => depot === state.depot && act({ ...undo.action, version: accepted.version }, undo.said) });
}

export const complain = (error) => notify(html("p", { class: "failure" }, sayFailure(error)));

let isActing = false;

// At once, with no form. A second press while the first is on its way does nothing.
export async function act(action, said, { effect, undo } = {}) {
  if (isActing) return;
  isActing = true;
  const { depot } = state;
  try {
    // What it does is only for the notice, so the action does not depend on it.
    effect ??= await preview(action).catch(() => null);
    report(action, said, effect, undo)(await send(action, depot));
  } catch (error) {
    complain(error);
  } finally {
    isActing = false;
  }
}
