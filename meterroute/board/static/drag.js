// Dragging a task (`data-drag`) onto a worker (`data-drop`), with the preview shown before the drop.
import { complain, edit, preview } from "./act.js";
import { isMovable } from "./day.js";
import { $, html, show } from "./dom.js";
import { effectList } from "./effects.js";
import { dropOn } from "./moving.js";
import { mayAct, state, update } from "./state.js";
import { showDragged } from "./timeline.js";
import { secondsOf } from "./times.js";
import { say, sayFailure } from "./words.js";

const SLACK_PIXELS = 5;
const EDGE_PIXELS = 22;
// A pointer that only crosses a row asks for nothing.
const REST_MS = 40;

let drag = null;

function drawLabel() {
  const { task, target } = drag;
  const title = target ? say("dragTo", { task: task.task, worker: target.worker }) : say("dragHint", task);
  const outcome = target?.effect ? effectList(target.effect, task.task) : target && html("p", { class: target.error ? "failure" : "hint" }, target.error ? sayFailure(target.error) : say("working"));
  show($("dragged"), html("strong", {}, title), outcome);
  const own = target?.effect?.tasks.find((change) => change.task === task.task);
  showDragged(task, target?.worker, own?.eta && secondsOf(own.eta));
  place();
}

function place() {
  const { offsetWidth: width, offsetHeight: height, style } = $("dragged");
  const top = drag.y - height - 24;
  style.translate = `${Math.max(0, Math.min(drag.x + 14, innerWidth - width - 4))}px ${top > 0 ? top : drag.y + 24}px`;
}

// One at a time, so that a quick hand does not queue up previews.
function previewed(current, target) {
  return (target.asked ??= current.queue = current.queue.then(() => preview(target.action)).then(
    (effect) => (target.effect = effect),
    (error) => (target.error = error),
  ).then(() => drag?.target === target && drawLabel()));
}

function aim() {
  const worker = document.elementFromPoint(drag.x, drag.y)?.closest("[data-drop]")?.dataset.drop;
  const wanted = worker === drag.task.worker ? undefined : worker;
  if (wanted === drag.target?.worker) return place();
  const current = drag;
  const target = (drag.target = wanted && { worker: wanted, action: { ...drag.unchanged, data: { task: drag.task.task, worker: wanted } } });
  for (const node of document.querySelectorAll("[data-drop]")) node.classList.toggle("aimed", node.dataset.drop === wanted);
  if (target) setTimeout(() => drag?.target === target && previewed(current, target), REST_MS);
  drawLabel();
}

// Near a list's end, it scrolls on to the workers that it hides.
function eachFrame() {
  if (!drag?.begun) return;
  for (const list of [$("timeline"), $("crew")]) {
    const { left, right, top, bottom } = list.getBoundingClientRect();
    const way = Math.abs(drag.y - top) < EDGE_PIXELS ? -1 : drag.y > bottom - EDGE_PIXELS / 2 && drag.y < bottom + EDGE_PIXELS ? 1 : 0;
    if (way && drag.x > left && drag.x < right) list.scrollTop += 6 * way;
  }
  aim();
  requestAnimationFrame(eachFrame);
}

// Returns whether there was one.
export function cancelDrag() {
  const hadBegun = drag?.begun;
  drag = null;
  if (!hadBegun) return false;
  $("dragged").hidden = true;
  for (const node of document.querySelectorAll(".aimed")) node.classList.remove("aimed");
  showDragged(null);
  update();
  // The release that ends a drag is no click.
  const swallow = (event) => event.stopPropagation();
  addEventListener("click", swallow, { capture: true });
  addEventListener("pointerup", () => setTimeout(() => removeEventListener("click", swallow, { capture: true })), { once: true });
  return true;
}

document.addEventListener("pointerdown", (event) => {
  const task = state.day?.tasks.get(event.target.closest("[data-drag]")?.dataset.drag);
  // A finger scrolls the lists, and drags only in the timeline.
  if (!task || event.button || !mayAct() || !isMovable(task) || (event.pointerType === "touch" && !event.target.closest("#timeline"))) return;
  drag = { task, unchanged: edit(task, {}), x: event.clientX, y: event.clientY, begun: false, queue: Promise.resolve() };
});

document.addEventListener("pointermove", ({ clientX: x, clientY: y }) => {
  if (!drag || (!drag.begun && Math.hypot(x - drag.x, y - drag.y) < SLACK_PIXELS)) return;
  Object.assign(drag, { x, y });
  if (drag.begun) return;
  drag.begun = true;
  $("dragged").hidden = false;
  drawLabel();
  eachFrame();
});

document.addEventListener("pointerup", async () => {
  if (drag?.begun) aim();
  const dropped = drag;
  if (!cancelDrag() || !dropped.target) return;
  const { task, target } = dropped;
  await previewed(dropped, target);
  if (target.error) complain(target.error);
  else dropOn(task, target.action, target.effect);
});

document.addEventListener("pointercancel", cancelDrag);
