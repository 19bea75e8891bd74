// Times are seconds since 1970, and are read and written at the depot, wherever the browser is.
import { state } from "./state.js";

export const HOUR = 3600;
const offsets = new Map();
const formats = new Map();

// No zone changes its offset within a quarter of an hour, and asking the browser is slow.
function offsetAt(seconds) {
  const [timeZone, quarter] = [state.day.timezone, 900 * Math.floor(seconds / 900)];
  const key = `${quarter} ${timeZone}`;
  if (!offsets.has(key)) {
    try {
      if (!formats.has(timeZone)) formats.set(timeZone, new Intl.DateTimeFormat("sv-SE", { dateStyle: "short", timeStyle: "medium", timeZone }));
      offsets.set(key, Date.parse(`${formats.get(timeZone).format(1000 * quarter).replace(" ", "T")}Z`) / 1000 - quarter || 0);
    } catch {
      // A browser may not know the newest zones' names.
      return state.day.offset;
    }
  }
  return offsets.get(key);
}

const onTheWall = (seconds) => isoOf(seconds + offsetAt(seconds));

export const isoOf = (seconds) => new Date(1000 * seconds).toISOString();
export const secondsOf = (iso) => Date.parse(iso) / 1000;
export const dateOf = (seconds) => onTheWall(seconds).slice(0, 10);
export const timeOf = (seconds) => onTheWall(seconds).slice(11, 16);

// With its date, unless that is today's.
export const dateAndTime = (seconds) => `${dateOf(seconds) === dateOf(state.day.now) ? "" : `${dateOf(seconds)} `}${timeOf(seconds)}`;
export const sayPeriod = ([start, end]) => `${dateAndTime(start)}–${dateOf(end - 1) === dateOf(start) ? timeOf(end) : dateAndTime(end)}`;
export const periodOf = ([start, end]) => ({ start: isoOf(start), end: isoOf(end) });

export function secondsAt(date, time) {
  const wall = secondsOf(`${date}T${time}Z`);
  return wall - offsetAt(wall - offsetAt(wall));
}

// Down to a whole multiple of `step` on the depot's wall clock.
export const floorTo = (seconds, step) => step * Math.floor((seconds + offsetAt(seconds)) / step) - offsetAt(seconds);
