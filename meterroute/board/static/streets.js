// The map's background, drawn from the service's own road map.
import { ask } from "./api.js";

// By rank, from motorway to alley: the colour, and the width in metres with its least in pixels.
const ROADS = [["#f3d9a4", 34, 3.5], ["#fbe9c4", 28, 3], ["#fff", 24, 2.8], ["#fff", 18, 2], ["#fff", 11, 1.1], ["#f8fafb", 6, 0.6]];

export class Streets {
  #map; #renderer; #layer; #asked = 0;
  datum = null;

  constructor(map) {
    this.#map = map;
    map.createPane("streets").style.zIndex = 250;
    this.#renderer = L.canvas({ pane: "streets", padding: 0.4 });
    this.#layer = L.layerGroup().addTo(map);
    map.on("moveend", () => this.load());
  }

  async load() {
    const asked = ++this.#asked;
    if (!this.datum) return this.#layer.clearLayers();
    const box = this.#map.getBounds().pad(0.4);
    const query = { west: box.getWest(), south: box.getSouth(), east: box.getEast(), north: box.getNorth(), datum: this.datum };
    // The next move tries again, and the status says that the service is away.
    const found = await ask("board/roads", query).catch(() => null);
    if (found && asked === this.#asked) this.#draw(found);
  }

  #draw({ streets, waters }) {
    const map = this.#map;
    const metresAPixel = map.distance(map.containerPointToLatLng([0, 0]), map.containerPointToLatLng([100, 0])) / 100;
    const add = (lines, color, weight) => {
      const turned = lines.map((line) => line.map(([x, y]) => [y, x]));
      L.polyline(turned, { color, weight, renderer: this.#renderer, interactive: false }).addTo(this.#layer);
    };
    this.#layer.clearLayers();
    for (const [km, line] of waters) add([line], "#b9d7ea", Math.max(2, (1000 * km) / metresAPixel));
    const ranks = ROADS.map(([colour, metres, least], rank) => ({
      colour,
      width: Math.max(least, metres / metresAPixel),
      lines: streets.filter((street) => street[0] === rank).map((street) => street[1]),
    })).reverse();
    for (const { lines, width } of ranks) if (width >= 2) add(lines, "#d3d9df", width + 1.6);
    for (const { lines, colour, width } of ranks) add(lines, colour, width);
  }
}
