// How long each kind of task was booked for and really takes, and each worker's pace.
import { $, html, show } from "./dom.js";
import { say } from "./words.js";

// A pace nearer to the usual than this is within what a few visits scatter by.
const USUAL_PERCENT = 3;

const table = (headings, rows) =>
  html("table", {},
    html("tr", {}, headings.map((word) => html("th", { scope: "col" }, say(word)))),
    rows.map(([name, ...cells]) => html("tr", {}, html("th", { scope: "row" }, name), cells.map((cell) => html("td", {}, cell)))));

function sayPace(pace) {
  const percent = Math.round(100 * Math.abs(pace - 1));
  return percent < USUAL_PERCENT ? say("usualPace") : say(pace > 1 ? "longer" : "shorter", { percent });
}

export function drawLearned({ learned }) {
  $("times").hidden = !learned;
  if (!learned) return;
  const kinds = learned.kinds.map(({ kind, booked, minutes, visits }) => [kind ?? say("noKind"), Math.round(booked), Math.round(minutes), visits]);
  const workers = learned.workers.map(({ worker, pace, visits }) => [worker, sayPace(pace), visits]);
  const tables = [kinds.length && table(["kind", "booked", "takes", "visits"], kinds), workers.length && table(["worker", "pace", "visits"], workers)].filter(Boolean);
  show($("learned"), tables.length ? tables : [html("p", { class: "empty" }, say("nothingLearned"))]);
}
