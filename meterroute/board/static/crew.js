// What each worker is doing, and how far through their day they are.
import { alertMark } from "./alerts.js";
import { $, button, doing, html, kept, show } from "./dom.js";
import { initials, tinted } from "./names.js";
import { timeOf } from "./times.js";
import { language, say } from "./words.js";

export function sayDoing({ doing: activity, until, route }, { shortTask }) {
  return say(`doing.${activity}`, { task: route.stops[0] && shortTask(route.stops[0].task), time: until && timeOf(until) });
}

export function drawCrew(day, chosen) {
  const rows = day.workers.map((worker) => {
    const { id } = worker;
    const done = worker.done.filter((visit) => !visit.failed).length;
    // Somebody who went home early did not finish: what they handed over still counts.
    const all = worker.done.length + worker.route.stops.length + worker.handed_over;
    const [activity, alert] = [sayDoing(worker, day), worker.alerts[0]?.kind];
    return kept(id, [activity, alert, done, all, worker === chosen, language], () =>
      html("li", { "data-drop": worker.doing !== "away" && id, style: tinted(id) },
        button({ ...doing("worker", { worker: id }), "aria-pressed": String(worker === chosen) },
          html("span", { class: `badge ${worker.doing}`, "aria-hidden": "true" }, initials(day.shortWorker(id))),
          html("span", { class: "name" }, html("strong", {}, id), alert && alertMark(alert), html("small", {}, activity)),
          html("span", { class: "count" }, `${done}/${all}`),
          html("span", { class: "progress", style: { "--share": done / (all || 1) } }))));
  });
  show($("crew"), rows.length ? rows : html("li", { class: "empty" }, say("noCrew")));
}
