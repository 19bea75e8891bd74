// How long each kind of task was booked for and really takes, and each worker's pace.
import { $, html, kept, setHidden, show, table } from "./dom.js";
import { language, say } from "./words.js";

// A pace nearer to the usual than this is within what a few visits scatter by.
const USUAL_PERCENT = 3;

function sayPace(pace) {
  const percent = Math.round(100 * Math.abs(pace - 1));
  return percent < USUAL_PERCENT ? say("usualPace") : say(pace > 1 ? "longer" : "shorter", { percent });
}

function tables(learned) {
  const kinds = learned.kinds.map(({ kind, booked, minutes, visits }) => [kind ?? say("noKind"), Math.round(booked), Math.round(minutes), visits]);
  const workers = learned.workers.map(({ worker, pace, visits }) => [worker, sayPace(pace), visits]);
  const headed = (words, rows) => rows.length > 0 && table(words.map((word) => say(word)), rows);
  return html("div", {},
    headed(["kind", "bookedMinutes", "learnedMinutes", "visits"], kinds),
    headed(["field.worker", "pace", "visits"], workers),
    !kinds.length && !workers.length && html("p", { class: "empty" }, say("nothingLearned")));
}

export function drawLearned({ learned }) {
  setHidden($("times"), !learned);
  if (learned) show($("learned"), kept("tables", [learned, language], () => tables(learned)));
}
