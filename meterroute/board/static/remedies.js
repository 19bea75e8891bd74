// What would mend the chosen task's or worker's trouble, with the effect of each.
import { complain, report, send } from "./act.js";
import { ask, pathOf } from "./api.js";
import { button, doing, html } from "./dom.js";
import { effectList } from "./effects.js";
import { commands, hasApi, mayAct, state, update } from "./state.js";
import { sayPeriod, secondsOf } from "./times.js";
import { say, sayFailure, sayMinutes } from "./words.js";

// An effect that was worked out this long ago, on the depot's clock, is worked out again.
const STALE_SECONDS = 300;
let latest = {};

const sayRemedy = ({ kind, task, worker, minutes, window }) =>
  say(`remedy.${kind}`, { task, worker, minutes: sayMinutes(minutes ?? 0), window: window && sayPeriod([window.start, window.end].map(secondsOf)) });

function load(subject, key) {
  const isSame = key === latest.key;
  const asked = (latest = { key, time: state.day.now, remedies: isSame ? latest.remedies : null });
  ask(pathOf(state.depot, "remedies"), {}, subject)
    .then(({ remedies }) => (asked.remedies = remedies), (error) => Object.assign(asked, { error, remedies: null }))
    .then(() => asked === latest && update());
}

// `facts` are those that the remedies depend on most.
export function remediesFor(subject, facts) {
  if (!hasApi() || state.day.closed) return null;
  const key = JSON.stringify([state.depot, subject, facts]);
  if (key !== latest.key || state.day.now > latest.time + STALE_SECONDS) load(subject, key);
  const { remedies, error } = latest;
  return html("div", { id: "remedies", "data-key": "remedies" },
    html("h3", {}, say("remedies"), button({ class: "link", ...doing("checkRemedies") }, say("checkAgain"))),
    error && html("p", { class: "failure" }, sayFailure(error)),
    !error && !remedies?.length && html("p", { class: "hint" }, say(remedies ? "noRemedy" : "working")),
    remedies?.map((remedy, index) =>
      html("div", { class: "remedy", "data-key": sayRemedy(remedy) },
        html("strong", {}, sayRemedy(remedy)),
        mayAct() && button({ ...doing("remedy", { index }), "aria-label": `${say("apply")}: ${sayRemedy(remedy)}` }, say("apply")),
        effectList(remedy.effect, remedy.task))));
}

commands.checkRemedies = () => update(void (latest = {}));

commands.remedy = async ({ index }) => {
  const remedy = latest.remedies[index];
  try {
    let accepted;
    for (const action of remedy.events) accepted = await send(action);
    report({ data: { task: remedy.task } }, say("applied", { remedy: sayRemedy(remedy) }), remedy.effect)(accepted);
  } catch (error) {
    complain(error);
    commands.checkRemedies();
  }
};
