// The traffic reports in words, since the map tells their levels apart by colour.
import { $, html, show } from "./dom.js";
import { dayAndTime, say } from "./words.js";

const MOST_LISTED = 50;
export const CLOSED = 5;

export function sayJam({ level, speed_kmh: speed, starts, until }, view) {
  const what = speed == null ? say(`level${level}`) : `${Math.round(speed)} km/h`;
  const times = { what, starts: starts && dayAndTime(starts, view), until: until && dayAndTime(until, view) };
  return starts || until ? say(starts && until ? "jamBetween" : starts ? "jamFrom" : "jamUntil", times) : what;
}

export function middleOf({ points, lines }) {
  if (points) return [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
  const line = lines.flat();
  const [before, after] = [line[(line.length - 1) >> 1], line[line.length >> 1]];
  return before && [(before[0] + after[0]) / 2, (before[1] + after[1]) / 2];
}

function place({ leg, lines, radius_km: radius }) {
  if (leg) return leg.map((end) => (end === "depot" ? say("depot") : end)).join(" → ");
  return lines ? say("road") : radius ? say("circle", { km: Number(radius.toFixed(1)) }) : say("area");
}

export function drawTraffic(view) {
  const groups = [view.jams.filter((jam) => !jam.starts), view.jams.filter((jam) => jam.starts)];
  $("roads").hidden = !view.jams.length;
  $("traffic-count").textContent = say("jamCounts", { now: groups[0].length, announced: groups[1].length });
  show($("traffic"), groups.flatMap((jams) => jams.slice(0, MOST_LISTED)).map((jam) =>
    html("li", {},
      html("button", { type: "button", "data-point": JSON.stringify(middleOf(jam)) },
        html("span", { class: `level level-${jam.level} ${jam.starts ? "announced" : ""}` }, sayJam(jam, view)),
        html("small", {}, `${say(jam.starts ? "announced" : "now")} · ${place(jam)}`)))));
}
