// Traffic reports in words, since the map tells their levels apart by colour.
import { addressOf } from "./day.js";
import { state } from "./state.js";
import { dateAndTime } from "./times.js";
import { say } from "./words.js";

export const CLEAR = 1;
export const CLOSED = 5;

export function sayJam({ level, speed_kmh: speed, starts, until }) {
  const what = speed == null ? say(`level${level}`) : `${Math.round(speed)} km/h`;
  const times = { what, starts: starts && dateAndTime(starts), until: until && dateAndTime(until) };
  return starts || until ? say(starts && until ? "jamBetween" : starts ? "jamFrom" : "jamUntil", times) : what;
}

export function middleOf({ points, lines = [] }) {
  if (points) return [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
  const line = lines.flat();
  const [before, after] = [line[(line.length - 1) >> 1], line[line.length >> 1]];
  return before && [(before[0] + after[0]) / 2, (before[1] + after[1]) / 2];
}

// The map has no street names, so a place is named after the nearest order.
export function sayPlace(jam) {
  if (jam.leg) return jam.leg.map((end) => (end === "depot" ? say("depot") : end)).join(" → ");
  const { tasks, geo, home } = state.day;
  const middle = middleOf(jam);
  if (!middle) return say("road");
  const squeeze = geo ? Math.cos((middle[1] * Math.PI) / 180) : 1;
  const distance = ([x, y]) => Math.hypot((x - middle[0]) * squeeze, y - middle[1]);
  let [nearest, least] = [null, distance(home)];
  for (const task of tasks.values()) if (task.at && distance(task.at) < least) [nearest, least] = [task, distance(task.at)];
  return nearest ? say("near", { place: addressOf(nearest) ?? nearest.task }) : say("nearDepot");
}

export const sayTrafficNews = (news) => say("trafficNews", { what: sayJam(news), place: sayPlace(news) });
