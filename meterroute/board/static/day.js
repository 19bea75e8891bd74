// A depot's day, put together from the parts that the service sends. A part that has not changed keeps its identity.
import { colourOf, shortener } from "./names.js";

const NO_ROUTE = { km: 0, line: [], stops: [] };
const ADDRESS = /addr|street|地址|住址/i;

export class Parts {
  tag = "";
  #parts = new Map();
  // The service drops an ended task's details. Those seen here stay, so that it can still be found.
  #details = new Map();

  // Returns whether anything changed.
  take({ tag, whole, parts }) {
    if (tag === this.tag) return false;
    if (whole) this.#parts.clear();
    for (const [name, part] of Object.entries(parts)) part ? this.#parts.set(name, part) : this.#parts.delete(name);
    this.tag = tag;
    return true;
  }

  day() {
    const part = (name) => this.#parts.get(name);
    const named = (prefix) => [...this.#parts].filter(([name]) => name.startsWith(prefix)).map(([, each]) => each);
    if (!part("day")?.day) return null;
    const { alerts } = part("alerts");
    const workers = part("crew").crew
      .map((worker) => ({ ...worker, route: part(`route/${worker.id}`) ?? NO_ROUTE, done: part(`done/${worker.id}`).done, alerts: alerts.filter((alert) => alert.worker === worker.id) }))
      .sort((a, b) => naturally(a.id, b.id));
    for (const { id } of workers) colourOf(id);
    const offRoute = named("task/");
    const tasks = this.#tasks(workers, offRoute, alerts);
    return {
      ...part("day"), ...part("jams"), ...part("learned"), ...part("span"),
      now: part("day").clock,
      alerts, workers, tasks,
      unassigned: offRoute.filter((task) => task.reason),
      changes: named("change/").sort((a, b) => b.revision - a.revision),
      shortTask: shortener(tasks.keys()),
      shortWorker: shortener(workers.map(({ id }) => id)),
    };
  }

  #tasks(workers, offRoute, alerts) {
    const tasks = new Map();
    const add = (task, state, worker) => {
      if (task.details) this.#details.set(task.task, task.details);
      tasks.set(task.task, { ...task, details: this.#details.get(task.task) ?? [], state, worker, alerts: [] });
    };
    for (const { id, done } of workers) for (const visit of done) add(visit, visit.failed ? "failed" : "done", id);
    for (const task of offRoute) add(task, !task.reason ? "cancelled" : task.reason === "later_day" ? "later" : "unassigned", null);
    for (const { id, route } of workers) for (const stop of route.stops) add(stop, stop.started ? "started" : "planned", id);
    for (const alert of alerts) tasks.get(alert.task)?.alerts.push(alert);
    for (const name of this.#details.keys()) if (!tasks.has(name)) this.#details.delete(name);
    return tasks;
  }
}

// W2 comes before W10.
export const naturally = new Intl.Collator("en", { numeric: true }).compare;

export const addressOf = ({ details }) => (details?.find(([name]) => ADDRESS.test(name)) ?? details?.[0])?.[1];

export const isOpen = (task) => ["planned", "started", "unassigned", "later"].includes(task.state);

export const isMovable = (task) => isOpen(task) && task.stage !== "arrived";

export const locationOf = ([x, y], { geo }) => (geo ? { lat: y, lon: x } : { x, y });
