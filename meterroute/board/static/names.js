// How tasks and workers are told apart at a glance: by the part of an id that differs, and by colour.

// No reds or ambers: those are for jams and alerts.
const FIRST_COLOURS = ["#2563eb", "#0f766e", "#9333ea", "#be185d", "#4d7c0f", "#0e7490", "#4338ca", "#92400e", "#a21caf", "#475569"];
const HUES = [70, 335];
const GOLDEN_RATIO = 0.618034;
// White text has a contrast of at least 4.5 on each of these.
const LUMINANCES = [0.155, 0.06, 0.105];
const colours = new Map();

function madeUpColour(index) {
  const hue = HUES[0] + (HUES[1] - HUES[0]) * ((index * GOLDEN_RATIO) % 1);
  const pure = [5, 3, 1].map((shift) => (shift + hue / 60) % 6).map((k) => 1 - 0.97 * Math.max(0, Math.min(k, 4 - k, 1)));
  const scale = Math.min(1, LUMINANCES[index % 3] / (0.2126 * pure[0] + 0.7152 * pure[1] + 0.0722 * pure[2]));
  return `rgb(${pure.map((light) => Math.round(255 * (1.055 * (light * scale) ** (1 / 2.4) - 0.055)))})`;
}

export function colourOf(worker) {
  if (!colours.has(worker)) colours.set(worker, FIRST_COLOURS[colours.size] ?? madeUpColour(colours.size));
  return colours.get(worker);
}

export const tinted = (worker) => ({ "--colour": colourOf(worker) });

const SHORT_ENOUGH = 8;
const LEAST_KEPT = 4;

// Ids of one length and first letter are taken for one series, and lose the start and the end that they all share.
export function shortener(ids) {
  const series = new Map();
  const seriesOf = (id) => id.length + id[0];
  for (const id of ids) {
    if (id.length <= SHORT_ENOUGH) continue;
    const known = series.get(seriesOf(id)) ?? { first: id, from: id.length, to: 0 };
    let [from, to] = [0, id.length];
    while (from < known.from && id[from] === known.first[from]) from++;
    while (to > known.to && id[to - 1] === known.first[to - 1]) to--;
    series.set(seriesOf(id), Object.assign(known, { from, to }));
  }
  return (id) => {
    const known = series.get(seriesOf(id));
    if (!known?.to || /[\ud800-\udfff]/.test(id)) return id;
    const to = id.length - known.to > LEAST_KEPT ? known.to : id.length;
    const from = Math.min(known.from, to - LEAST_KEPT) > 2 ? Math.min(known.from, to - LEAST_KEPT) : 0;
    return `${from ? "…" : ""}${id.slice(from, to)}${to < id.length ? "…" : ""}`;
  };
}

const MOST_LETTERS = 12;

// For a narrow column: "Aleksandra W.", or the end of one long word.
export function abbreviated(name) {
  const [first, ...rest] = name.trim().split(/\s+/).map((word) => [...word]);
  if ([...name].length <= MOST_LETTERS) return name;
  return rest.length && first.length <= MOST_LETTERS - 2 ? `${first.join("")} ${rest.at(-1)[0]}.` : `…${[...name].slice(2 - MOST_LETTERS).join("")}`;
}

// For a round badge.
export function initials(name) {
  const letters = [...name.replaceAll("…", "")];
  const most = /[^ -ɏ]/.test(letters.join("")) ? 2 : 3;
  if (letters.length <= most) return letters.join("");
  return letters.join("").match(/\d{1,3}$/)?.[0] ?? (most === 2 ? letters.slice(-2) : letters.slice(0, most)).join("");
}
