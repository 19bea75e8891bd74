// The list of traffic reports, and reporting a jam or a closed road.
import { act } from "./act.js";
import { ask } from "./api.js";
import { locationOf } from "./day.js";
import { $, button, doing, html, kept, setHidden, setText, show } from "./dom.js";
import { fields, Incomplete, labelled, openForm, select } from "./form.js";
import { CLEAR, CLOSED, middleOf, sayJam, sayPlace } from "./jams.js";
import { map } from "./map.js";
import { pick, placeField, placeGiven } from "./place.js";
import { commands, mayAct, state } from "./state.js";
import { isoOf, secondsOf } from "./times.js";
import { DURATIONS } from "./worker.js";
import { language, say } from "./words.js";

const MOST_LISTED = 50;

// As an event names the same place.
function whereIs({ leg, osm_way: way, points, radius_km: radius, lines }) {
  const located = (line) => line.map((point) => locationOf(point, state.day));
  if (leg) return { from: leg[0], to: leg[1] };
  if (points) return { area: radius ? { center: located(points)[0], radius_km: radius } : { polygon: located(points) } };
  return { road: way ? { osm_way: way } : { path: located(lines[0]) } };
}

export function drawTraffic({ jams }) {
  const groups = [jams.filter((jam) => !jam.starts), jams.filter((jam) => jam.starts)];
  setHidden($("roads"), !jams.length);
  setText($("traffic-count"), say("jamCounts", { now: groups[0].length, announced: groups[1].length }));
  show($("traffic"), groups.flatMap((group) => group.slice(0, MOST_LISTED)).map((jam, index) =>
    kept(String(index), [JSON.stringify(jam), language, mayAct()], () =>
      html("li", {},
        button(middleOf(jam) ? doing("point", { point: JSON.stringify(middleOf(jam)) }) : {},
          html("span", { class: `level level-${jam.level} ${jam.starts ? "announced" : ""}` }, sayJam(jam)),
          html("small", {}, `${say(jam.starts ? "announced" : "now")} · ${sayPlace(jam)}`)),
        mayAct() && !jam.starts && jam.level !== CLEAR && button({ class: "link", ...doing("clearJam", { where: JSON.stringify(whereIs(jam)) }) }, say("clearJam"))))));
}

commands.clearJam = ({ where }) => act({ type: "traffic.changed", data: { level: CLEAR, ...JSON.parse(where) } }, say("jamCleared"));

commands.reportTraffic = () => {
  const extents = [...(state.day.roads ? [["road", "oneRoad"]] : []), [0.3, "within300"], [1, "within1000"], [3, "within3000"]];
  const level = () => Number(fields().level.value);
  let place = null;
  openForm({
    title: () => say("reportTraffic"),
    body: [
      placeField(),
      labelled("extent", select("extent", extents, extents[0][0])),
      html("div", { class: "pair even" },
        labelled("field.level", select("level", [2, 3, 4, 5].map((each) => [each, `level${each}`]), 4)),
        labelled("howLong", select("minutes", DURATIONS, 60))),
    ],
    confirm: "report",
    pick,
    async refresh() {
      const [[x, y], extent] = [placeGiven(), fields().extent.value];
      const found = extent === "road" ? await ask("board/way", { depot: state.depot, x, y }) : { points: [[x, y]], radius_km: Number(extent) };
      if (found.osm_way === null) throw new Incomplete("noRoadThere", "extent");
      map.markPlace([x, y], (place = found));
    },
    action() {
      const until = 60 * (Math.floor(state.day.now / 60) + Number(fields().minutes.value));
      return { type: "traffic.changed", data: { level: level() === CLOSED ? "closed" : level(), until: isoOf(until), ...whereIs(place) } };
    },
    said: ({ data }) => say("reported", { what: sayJam({ level: level(), until: secondsOf(data.until) }), place: sayPlace(place) }),
  });
};
