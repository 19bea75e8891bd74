// Routes, stops, workers and jams on the map.
import { colourOf, html, initials } from "./dom.js";
import { Streets } from "./streets.js";
import { CLOSED, middleOf, sayJam } from "./traffic.js";
import { say, sayReason, timeOfDay } from "./words.js";

const KM_A_DEGREE = 111.195;
const LEVELS = { 1: "#65a30d", 2: "#f59e0b", 3: "#ef4444", 4: "#991b1b", [CLOSED]: "#0f172a" };

export class RouteMap {
  #map; #streets; #view; #choose; #tiles; #touched; #framed; #drawn = new Map(); #vans = new Map();

  constructor(element, { choose, click }) {
    const map = L.map(element, { preferCanvas: true, zoomControl: false, zoomSnap: 0.25, maxZoom: 19 }).setView([0, 0], 3);
    L.control.zoom({ position: "topright" }).addTo(map);
    L.control.scale({ imperial: false, position: "bottomright" }).addTo(map);
    map.attributionControl.setPrefix("Leaflet");
    map.on("click", ({ latlng }) => this.#view && click(this.#location(latlng)));
    for (const kind of ["pointerdown", "wheel", "keydown"]) element.addEventListener(kind, () => (this.#touched = true), { capture: true, passive: true });
    new ResizeObserver(() => map.invalidateSize()).observe(element);
    this.#map = map;
    this.#choose = choose;
    this.#streets = new Streets(map);
  }

  setSite({ tiles, credit, osm }) {
    const credits = [osm && "© OpenStreetMap contributors", credit].filter(Boolean);
    for (const text of credits) this.#map.attributionControl.addAttribution(html("span", {}, text).innerHTML);
    this.#tiles = tiles && L.tileLayer(tiles, { maxZoom: 19 });
  }

  // A depot on the plane is drawn around 0, 0, where a degree is as long in both directions.
  #at([x, y]) {
    const { geo, home } = this.#view;
    if (geo) return [y, x + 360 * Math.round((home[0] - x) / 360)];
    return [(y - home[1]) / KM_A_DEGREE, (x - home[0]) / KM_A_DEGREE];
  }

  #location(latlng) {
    const { geo, home } = this.#view;
    if (geo) return { lat: latlng.lat, lon: latlng.wrap().lng };
    return { x: home[0] + latlng.lng * KM_A_DEGREE, y: home[1] + latlng.lat * KM_A_DEGREE };
  }

  showPoint(point) {
    this.#touched = true;
    this.#map.panTo(this.#at(point));
  }

  clear() {
    for (const { layer } of this.#drawn.values()) layer.remove();
    for (const van of this.#vans.values()) van.remove();
    this.#drawn.clear();
    this.#vans.clear();
    this.#view = null;
    this.#touched = false;
  }

  draw(view, chosen) {
    const fresh = !this.#view || this.#view.depot !== view.depot || String(this.#view.home) !== String(view.home);
    if (fresh) this.clear();
    this.#view = view;
    // While the morning's tasks are still coming in, the frame grows with them, unless someone has moved the map.
    if (fresh || (!this.#touched && this.#points().length > 1.5 * this.#framed)) this.#frame();

    // Each part is drawn again only when what it shows has changed.
    const parts = new Map([
      ["home", [0, () => [this.#pin(view.home, html("span", { class: "home" }), 22, say("depot"))]]],
      ["jams", [view.jams, () => view.jams.flatMap((jam) => this.#jam(jam))]],
      ["unassigned", [view.unassigned, () => view.unassigned.filter((task) => task.at).map((task) => this.#unassigned(task))]],
    ]);
    for (const worker of view.workers) {
      const stress = !chosen ? 0 : chosen === worker.id ? 1 : -1;
      parts.set(`route ${worker.id}`, [[worker.revision, worker.done.length, stress], () => this.#route(worker, stress)]);
    }
    for (const [name, { layer }] of this.#drawn) if (!parts.has(name) && layer.remove()) this.#drawn.delete(name);
    for (const [name, [content, make]] of parts) {
      const state = JSON.stringify([content, say("depot")]);
      if (this.#drawn.get(name)?.state === state) continue;
      this.#drawn.get(name)?.layer.remove();
      this.#drawn.set(name, { state, layer: L.featureGroup(make()).addTo(this.#map) });
    }
    this.#drawn.get("jams").layer.bringToBack();
    this.#moveVans();
  }

  #points() {
    const { workers, unassigned, home } = this.#view;
    const tasks = [...workers.flatMap((worker) => [...worker.stops, ...worker.done]), ...unassigned.filter((task) => task.reason !== "unreachable")];
    return [home, ...tasks.map((task) => task.at).filter(Boolean)];
  }

  #frame() {
    const { geo, roads, datum } = this.#view;
    const points = this.#points().map((point) => this.#at(point));
    this.#framed = points.length;
    this.#map.invalidateSize();
    if (this.#tiles) geo ? this.#tiles.addTo(this.#map) : this.#tiles.remove();
    this.#streets.datum = roads && !this.#tiles ? datum : null;
    this.#map.fitBounds(points, { padding: [36, 36], maxZoom: 15, animate: false });
    this.#streets.load();
  }

  #pin(point, face, size, text, zIndexOffset = 0) {
    const icon = L.divIcon({ html: face, className: "pin", iconSize: [size, size] });
    return L.marker(this.#at(point), { icon, zIndexOffset, keyboard: false }).bindTooltip(() => html("span", {}, text));
  }

  #route(worker, stress) {
    const color = colourOf(worker.id);
    const opacity = stress < 0 ? 0.22 : 0.9;
    const told = (task, time) => `${task.task} · ${worker.id} · ${timeOfDay(time, this.#view.timezone)}`;
    const dot = (task, time, style) =>
      L.circleMarker(this.#at(task.at), { opacity, fillOpacity: opacity, ...style }).bindTooltip(() => html("span", {}, told(task, time)));
    const stops = worker.stops.map((stop, index) => {
      if (!stop.at) return null;
      if (stress <= 0) return dot(stop, stop.eta, { radius: 4.5, color, weight: 2.2, fillColor: "#fff" });
      return this.#pin(stop.at, html("span", { class: "number", style: { "--colour": color } }, index + 1), 20, told(stop, stop.eta));
    });
    return [
      ...worker.done.filter((task) => task.at).map((task) => dot(task, task.time, { radius: 2.5, stroke: false, fillColor: "#94a3b8" })),
      L.polyline(worker.line.map((point) => this.#at(point)), { color, opacity, weight: stress > 0 ? 4.5 : 2.8 }),
      ...stops.filter(Boolean),
    ].map((layer) => layer.on("click", () => this.#choose(worker.id)));
  }

  #unassigned(task) {
    const style = { radius: 5.5, color: "#fff", weight: 2, fillColor: task.reason === "later_day" ? "#64748b" : "#dc2626", fillOpacity: 1 };
    return L.circleMarker(this.#at(task.at), style).bindTooltip(() => html("span", {}, `${task.task} · ${sayReason(task.reason)}`));
  }

  // What is only announced is dashed and empty. A closure has a no-entry sign.
  #jam(jam) {
    const { level, starts, points, radius_km: radius, lines } = jam;
    const style = { color: LEVELS[level], weight: 1.5, opacity: 0.7, fillOpacity: starts ? 0 : 0.18, dashArray: starts && "7 7", lineCap: starts ? "butt" : "round" };
    const placed = (line) => line.map((point) => this.#at(point));
    const shape = lines ? L.polyline(lines.map(placed), { ...style, weight: 10 })
      : radius ? L.circle(this.#at(points[0]), { ...style, radius: 1000 * radius })
      : L.polygon(placed(points), style);
    const told = sayJam(jam, this.#view);
    shape.bindTooltip(() => html("span", {}, told), { sticky: true });
    if (level !== CLOSED || !middleOf(jam)) return [shape];
    return [shape, this.#pin(middleOf(jam), html("span", { class: starts ? "no-entry announced" : "no-entry" }), 18, told)];
  }

  #moveVans() {
    const out = new Map(this.#view.workers.filter((worker) => worker.at).map((worker) => [worker.id, worker.at]));
    for (const [id, van] of this.#vans) if (!out.has(id) && van.remove()) this.#vans.delete(id);
    for (const [id, point] of out) {
      if (!this.#vans.has(id)) {
        const face = html("span", { class: "badge", style: { "--colour": colourOf(id) } }, initials(id));
        this.#vans.set(id, this.#pin(point, face, 30, id, 1000).on("click", () => this.#choose(id)).addTo(this.#map));
      }
      this.#vans.get(id).setLatLng(this.#at(point));
    }
  }
}
