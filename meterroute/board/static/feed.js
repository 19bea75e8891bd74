// What changed: each event that mattered, and which task went from whom to whom, and why.
import { alertMark, sayAlert } from "./alerts.js";
import { $, button, doing, html, kept, show } from "./dom.js";
import { sayTrafficNews } from "./jams.js";
import { commands, update } from "./state.js";
import { timeOf } from "./times.js";
import { isWord, language, say, sayList } from "./words.js";

const A_PAGE = 30;
const LINES_AT_FIRST = 4;
// Such a report only moved the clock on, and would read as the cause of what happened to someone else.
const ROUTINE = ["task.started", "task.arrived", "task.completed", "worker.moved"];
const unfolded = new Set();
let listed = A_PAGE;

export function sayEvents(events, traffic) {
  const said = events.filter(([kind]) => !ROUTINE.includes(kind) && isWord(`event.${kind}`))
    .map(([kind, id]) => (kind === "traffic.changed" && traffic ? sayTrafficNews(traffic) : say(`event.${kind}`, { id })));
  return [...new Set(said)];
}

export function sayHandover({ giver, taker, why }) {
  const move = giver && taker ? "move.between" : taker ? "move.to" : giver ? "move.from" : "move.none";
  return `${say(move, { giver, taker })} · ${say(`why.${why === "replanned" && !taker ? "no_room" : why}`, { giver, taker })}`;
}

function entry(change) {
  const { revision, time, events, event_count: count, handovers, handover_count: moves, reordered, alerts } = change;
  const causes = change.first_of_day ? [say("firstPlan")] : sayEvents(events, change.traffic);
  const others = !change.first_of_day && causes.length && count > events.length && say("otherEvents", { count: count - events.length });
  const lines = [
    ...alerts.map((alert) => button(alert.task ? doing("task", { task: alert.task }) : doing("worker", { worker: alert.worker }), alertMark(alert.kind), sayAlert(alert))),
    ...handovers.map((each) => button(doing("task", { task: each.task }), html("b", {}, each.task), " ", sayHandover(each))),
  ];
  const isFolded = lines.length > LINES_AT_FIRST + 1 && !unfolded.has(revision);
  return html("li", {},
    html("time", {}, timeOf(time)),
    html("div", {},
      html("p", {}, [...causes, others].filter(Boolean).join(say("semicolon")) || ((moves > 0 || reordered.length > 0) && say("adjusted"))),
      isFolded ? [lines.slice(0, LINES_AT_FIRST), button({ class: "link", ...doing("unfold", { revision }) }, say("showMore", { count: lines.length - LINES_AT_FIRST }))] : lines,
      !isFolded && moves > handovers.length && html("small", {}, say("otherMoves", { count: moves - handovers.length })),
      reordered.length > 0 && !change.first_of_day && html("small", {}, say("reordered", { workers: sayList(reordered) }))));
}

export function drawFeed({ changes, depot }) {
  show($("feed"),
    changes.slice(0, listed).map((change) => kept(`${change.revision} ${depot}`, [change, language, unfolded.has(change.revision)], () => entry(change))),
    changes.length > listed && html("li", {}, button({ class: "link", ...doing("earlier") }, say("showEarlier"))));
}

commands.earlier = () => update(void (listed += 2 * A_PAGE));
commands.unfold = ({ revision }) => update(void unfolded.add(Number(revision)));
