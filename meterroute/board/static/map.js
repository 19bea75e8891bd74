// Routes, stops, workers and jams on the map.
import { sayReason } from "./alerts.js";
import { $, doing, html } from "./dom.js";
import { CLOSED, middleOf, sayJam } from "./jams.js";
import { colourOf, initials, tinted } from "./names.js";
import { commands, state } from "./state.js";
import { Streets } from "./streets.js";
import { timeOf } from "./times.js";
import { language, say } from "./words.js";

const KM_A_DEGREE = 111.195;
const LEVELS = { 1: "#65a30d", 2: "#f59e0b", 3: "#ef4444", 4: "#991b1b", [CLOSED]: "#0f172a" };
// Past this, stops and vans are drawn smaller.
const CROWDED_TASKS = 300;
const ABOVE = { van: 1000, stop: 2000, chosenVan: 3000, chosen: 4000 };

// Leaflet places a marker in 3D, which gives each a layer of its own. Fifty of those double the time of a frame.
const FlatMarker = L.Marker.extend({
  _setPos(position) {
    L.Marker.prototype._setPos.call(this, position);
    if (this.getElement()?.style.transform) this.getElement().style.transform = `translate(${position.x}px, ${position.y}px)`;
  },
});

class RouteMap {
  #map; #streets; #day; #site; #tiles; #touched; #framed; #pick; #place; #chosenLines; #isCrowded; #drawn = new Map(); #vans = new Map();

  constructor(element) {
    const map = L.map(element, { preferCanvas: true, zoomControl: false, zoomSnap: 0.25, maxZoom: 19 }).setView([0, 0], 3);
    L.control.zoom({ position: "topright" }).addTo(map);
    L.control.scale({ imperial: false, position: "bottomright" }).addTo(map);
    map.attributionControl.setPrefix("Leaflet");
    map.on("click", ({ latlng }) => this.#day && this.#pick?.(this.#point(latlng)));
    for (const kind of ["pointerdown", "wheel", "keydown"]) element.addEventListener(kind, () => (this.#touched = true), { capture: true, passive: true });
    new ResizeObserver(() => element.clientHeight && map.invalidateSize()).observe(element);
    // The chosen route has a pane of its own, so that the others fade with no drawing.
    map.createPane("chosen").style.zIndex = 450;
    this.#chosenLines = L.svg({ pane: "chosen" });
    this.#place = L.layerGroup().addTo(map);
    this.#map = map;
    this.#streets = new Streets(map);
  }

  #setSite({ tiles, credit, osm }) {
    const credits = [osm && "© OpenStreetMap contributors", credit].filter(Boolean);
    for (const text of credits) this.#map.attributionControl.addAttribution(html("span", {}, text).innerHTML);
    this.#tiles = tiles && L.tileLayer(tiles, { maxZoom: 19 });
  }

  // A depot on the plane is drawn around 0, 0, where a degree is as long in both directions.
  #at([x, y]) {
    const { geo, home } = this.#day;
    if (geo) return [y, x + 360 * Math.round((home[0] - x) / 360)];
    return [(y - home[1]) / KM_A_DEGREE, (x - home[0]) / KM_A_DEGREE];
  }

  #point(latlng) {
    const { geo, home } = this.#day;
    return geo ? [latlng.wrap().lng, latlng.lat] : [home[0] + latlng.lng * KM_A_DEGREE, home[1] + latlng.lat * KM_A_DEGREE];
  }

  centre() {
    return this.#point(this.#map.getCenter());
  }

  // While a form wants a place, a click gives it to `pick`, and chooses nothing.
  pickWith(pick) {
    this.#pick = pick;
    this.#place.clearLayers();
    $("map").classList.toggle("aiming", Boolean(pick));
  }

  markPlace(point, extent) {
    this.#place.clearLayers();
    if (point) this.#pin(point, html("span", { class: "target" }), 26, "", ABOVE.chosen).addTo(this.#place);
    if (point) this.#map.panInside(this.#at(point), { animate: false });
    if (extent) this.#shape(extent, { color: "#0f172a", weight: 2, opacity: 0.6, renderer: this.#chosenLines, interactive: false }).addTo(this.#place);
  }

  showPoint(point) {
    this.#touched = true;
    this.#map.panTo(this.#at(point));
  }

  // A task on no route is framed with the depot, so that a far one does not leave a blank map.
  frameChosen(worker, task) {
    if (!this.#day || !(worker || task)) return;
    const points = [...(worker ? [...worker.route.line, worker.at] : [this.#day.home]), task?.at].filter(Boolean);
    this.#touched = true;
    if (points.length) this.#fit(points);
  }

  frameAll() {
    if (!this.#day) return;
    const points = this.#points();
    [this.#framed, this.#touched] = [points.length, false];
    this.#fit(points);
  }

  #fit(points) {
    this.#map.fitBounds(points.map((point) => this.#at(point)), { padding: [36, 36], maxZoom: 15, animate: false });
  }

  #points() {
    const { tasks, home } = this.#day;
    return [home, ...[...tasks.values()].filter(({ at, reason, state: is }) => at && reason !== "unreachable" && is !== "cancelled").map(({ at }) => at)];
  }

  clear() {
    for (const { layer } of this.#drawn.values()) layer.remove();
    for (const van of this.#vans.values()) van.remove();
    this.#drawn.clear();
    this.#vans.clear();
    this.#day = null;
    this.#touched = false;
  }

  draw(day, chosen, task) {
    if (!this.#site) this.#setSite((this.#site = state.site));
    const isFresh = !this.#day || this.#day.depot !== day.depot || String(this.#day.home) !== String(day.home);
    if (isFresh) this.clear();
    this.#day = day;
    if (isFresh) {
      this.#map.invalidateSize();
      if (this.#tiles) day.geo ? this.#tiles.addTo(this.#map) : this.#tiles.remove();
      this.#streets.datum = day.roads && !this.#tiles ? day.datum : null;
    }
    // While the morning's tasks are still coming in, the frame grows with them, unless someone has moved the map.
    if (isFresh || (!this.#touched && this.#points().length > 1.5 * this.#framed)) this.frameAll();
    if (isFresh) this.#streets.load();
    this.#isCrowded = day.tasks.size > CROWDED_TASKS;
    $("map").classList.toggle("crowded", this.#isCrowded);
    $("map").classList.toggle("focused", Boolean(chosen));

    // Each part is drawn again only when what it shows has changed.
    const parts = new Map([
      ["home", [[language], () => [this.#pin(day.home, html("span", { class: "home" }), 22, say("depot"))]]],
      ["jams", [[JSON.stringify(day.jams), language], () => day.jams.flatMap((jam) => this.#jam(jam))]],
      ["task", [[String(task?.at)], () => (task?.at ? [this.#pin(task.at, html("span", { class: "ring" }), 34, "", ABOVE.chosen)] : [])]],
      ["chosen", [[chosen?.route], () => (chosen ? this.#chosenRoute(chosen) : [])]],
    ]);
    for (const each of day.unassigned) if (each.at) parts.set(`task ${each.task}`, [[each], () => [this.#unassigned(each)]]);
    for (const worker of day.workers) parts.set(`route ${worker.id}`, [[worker.route, worker.done, this.#isCrowded], () => this.#route(worker)]);
    for (const [name, { layer }] of this.#drawn) if (!parts.has(name) && layer.remove()) this.#drawn.delete(name);
    for (const [name, [facts, make]] of parts) {
      const old = this.#drawn.get(name);
      if (old && facts.every((fact, index) => fact === old.facts[index])) continue;
      old?.layer.remove();
      const layer = L.featureGroup(make()).addTo(this.#map);
      this.#drawn.set(name, { facts, layer });
      if (name === "jams") layer.bringToBack();
    }
    this.#moveVans(chosen);
  }

  #pin(point, face, size, text, zIndexOffset = 0) {
    const icon = L.divIcon({ html: face, className: "pin", iconSize: [size, size] });
    const marker = new FlatMarker(this.#at(point), { icon, zIndexOffset, keyboard: false, interactive: Boolean(text) });
    return text ? marker.bindTooltip(() => html("span", {}, text)) : marker;
  }

  #dot(task, style, told) {
    return L.circleMarker(this.#at(task.at), { fillOpacity: 1, ...style })
      .bindTooltip(() => html("span", {}, told()))
      .on("click", () => this.#pick || commands.task(task));
  }

  #route({ id, route, done }) {
    const color = colourOf(id);
    const [weight, dot] = this.#isCrowded ? [1.4, { radius: 2.5, stroke: false, fillColor: color }] : [2.6, { radius: 4, color, weight: 2, fillColor: "#fff" }];
    const told = (task, time) => () => `${task.task} · ${id} · ${timeOf(time)}`;
    return [
      ...done.filter((visit) => visit.at).map((visit) => this.#dot(visit, { radius: 2.5, stroke: false, fillColor: "#94a3b8" }, told(visit, visit.time))),
      L.polyline(route.line.map((point) => this.#at(point)), { color, opacity: 0.9, weight }).on("click", () => this.#pick || commands.worker({ worker: id })),
      ...route.stops.filter((stop) => stop.at).map((stop) => this.#dot(stop, dot, told(stop, stop.eta))),
    ];
  }

  #chosenRoute({ id, route }) {
    const line = (color, weight) => L.polyline(route.line.map((point) => this.#at(point)), { color, weight, renderer: this.#chosenLines, interactive: false });
    const number = (stop, index) => html("span", { class: "number", style: tinted(id), ...doing("task", { task: stop.task }) }, index + 1);
    const stops = route.stops.map((stop, index) => stop.at && this.#pin(stop.at, number(stop, index), 22, `${stop.task} · ${timeOf(stop.eta)}`, ABOVE.stop));
    return [line("#fff", 7.5), line(colourOf(id), 4.5), ...stops.filter(Boolean)];
  }

  #unassigned(task) {
    const isLater = task.reason === "later_day";
    return this.#dot(task, { radius: isLater ? 3.5 : 6, color: "#fff", weight: isLater ? 1 : 2, fillColor: isLater ? "#64748b" : "#dc2626" }, () => `${task.task} · ${sayReason(task)}`);
  }

  #shape({ points, radius_km: radius, lines }, style) {
    const placed = (line) => line.map((point) => this.#at(point));
    if (lines) return L.polyline(lines.map(placed), { ...style, weight: 10 });
    return radius ? L.circle(this.#at(points[0]), { ...style, radius: 1000 * radius }) : L.polygon(placed(points), style);
  }

  // What is only announced is dashed and empty. A closure has a no-entry sign.
  #jam(jam) {
    const { level, starts } = jam;
    const style = { color: LEVELS[level], weight: 1.5, opacity: 0.7, fillOpacity: starts ? 0 : 0.18, dashArray: starts && "7 7", lineCap: starts ? "butt" : "round" };
    const shape = this.#shape(jam, style).bindTooltip(() => html("span", {}, sayJam(jam)), { sticky: true });
    if (level !== CLOSED || !middleOf(jam)) return [shape];
    return [shape, this.#pin(middleOf(jam), html("span", { class: starts ? "no-entry announced" : "no-entry" }), 18, sayJam(jam))];
  }

  #moveVans(chosen) {
    const out = new Map(this.#day.workers.filter((worker) => worker.at).map((worker) => [worker.id, worker.at]));
    for (const [id, van] of this.#vans) if (!out.has(id) && van.remove()) this.#vans.delete(id);
    for (const [id, point] of out) {
      if (!this.#vans.has(id)) {
        const face = html("span", { class: "badge", style: tinted(id), ...doing("worker", { worker: id, drop: id }) }, initials(this.#day.shortWorker(id)));
        this.#vans.set(id, this.#pin(point, face, 30, id, ABOVE.van).addTo(this.#map));
      }
      const [van, isChosen] = [this.#vans.get(id), id === chosen?.id];
      if (!van.getLatLng().equals(this.#at(point))) van.setLatLng(this.#at(point));
      van.getElement().classList.toggle("other", Boolean(chosen) && !isChosen);
      if (isChosen !== van.options.zIndexOffset > ABOVE.van) van.setZIndexOffset(isChosen ? ABOVE.chosenVan : ABOVE.van);
    }
  }
}

export const map = new RouteMap($("map"));
