// A form's field for a place: clicked on the map, taken from its centre, or typed.
import { button, doing, html } from "./dom.js";
import { fields, Incomplete, input, labelled, refreshForm } from "./form.js";
import { map } from "./map.js";
import { commands, state } from "./state.js";
import { say } from "./words.js";

export const placeField = () =>
  html("div", { class: "pair" },
    labelled(state.day.geo ? "placeOnEarth" : "placeOnPlane", input("place")),
    button({ ...doing("pickCentre"), "data-word": "mapCentre" }, say("mapCentre")));

export function pick([x, y]) {
  fields().place.value = state.day.geo ? `${y.toFixed(6)}, ${x.toFixed(6)}` : `${x.toFixed(3)}, ${y.toFixed(3)}`;
  refreshForm();
}

export function placeGiven() {
  const text = fields().place.value.normalize("NFKC").trim();
  const numbers = text.split(/[\s,;]+/).map(Number);
  const [x, y] = state.day.geo ? [numbers[1], numbers[0]] : numbers;
  const isValid = numbers.length === 2 && numbers.every(Number.isFinite) && (!state.day.geo || (Math.abs(x) <= 180 && Math.abs(y) <= 90));
  map.markPlace(isValid && [x, y]);
  if (!isValid) throw new Incomplete(text ? "needTwoNumbers" : "needPlace", "place");
  return [x, y];
}

commands.pickCentre = () => pick(map.centre());
