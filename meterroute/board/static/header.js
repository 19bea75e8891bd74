// The bar at the top, the map's tools, and what is said in place of a day or at its end.
import { $, html, kept, setHidden, setText, show, table } from "./dom.js";
import { mayAct, state } from "./state.js";
import { timeOf } from "./times.js";
import { language, say } from "./words.js";

function whyNoDay({ site, depot }) {
  if (!site) return "";
  if (depot === null) return say("noDepot");
  return site.depots.includes(depot) ? say("noDay") : say("noSuchDepot", { depot });
}

function drawCounts({ tasks, workers }) {
  const inState = (...states) => [...tasks.values()].filter((task) => states.includes(task.state)).length;
  const counts = { done: inState("done"), toDo: inState("planned", "started"), unassigned: inState("unassigned"), onDuty: workers.filter(({ doing }) => doing !== "away").length };
  show($("counts"), Object.entries(counts).map(([word, count]) =>
    html("div", { class: word === "unassigned" && count > 0 && "alarm" }, html("dt", {}, say(word)), html("dd", {}, count))));
}

function drawSummary(summary) {
  const names = Object.keys(summary ?? {});
  const rows = ["replanned", "neverReplanned"].map((word, column) => [say(word), ...names.map((name) => summary[name][column])]);
  show($("summary"), html("p", {}, say("dayIsClosed")), summary && table([say("theDay"), ...names.map((name) => say(`figure.${name}`))], rows));
}

export function drawHeader() {
  const { site, day, depot, demo, lost } = state;
  const depots = site?.depots ?? [];
  setText($("language"), say("language"));
  setText($("status"), say(lost ? "lost" : !site ? "connecting" : day?.closed && site.mode !== "replay" ? "closed" : site.mode));
  document.body.classList.toggle("lost", lost);
  document.body.classList.toggle("dayless", !day);
  show($("depots"), !depots.includes(depot) && kept("", [language], () => html("option", { value: "", disabled: "" }, say("chooseDepot"))),
    depots.map((name) => kept(name, [], () => html("option", { value: name }, name))));
  const shown = depots.includes(depot) ? depot : "";
  if ($("depots").value !== shown || $("depots").selectedIndex < 0) $("depots").value = shown;
  setHidden($("sign-out"), !site || !sessionStorage.getItem("token"));
  setText($("sign-out"), say(site?.user.name ? "signOutAs" : "signOut", site?.user));
  setHidden($("nothing"), day);
  setText($("nothing"), day ? "" : whyNoDay(state));
  if (!day) return;

  setText($("clock"), timeOf(day.now));
  setText($("day"), day.day);
  drawCounts(day);
  setHidden($("hold"), !demo || !mayAct());
  setText($("hold"), say(demo?.held ? "runClock" : "stopClock"));
  setHidden($("tools"), !mayAct());
  setHidden($("player"), !day.span);
  setText($("play"), say(state.playing ? "pause" : "play"));
  if (day.span) Object.assign($("slider"), { min: Math.floor(day.span[0]), max: Math.ceil(day.span[1]), value: state.at ?? day.clock, ariaValueText: timeOf(day.clock) });
  setHidden($("summary"), !day.closed);
  if (day.closed) drawSummary(demo?.summary);
}
