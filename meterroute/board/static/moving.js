// Giving a task to another worker, which pins it to them.
import { act, edit } from "./act.js";
import { sayDoing } from "./crew.js";
import { html } from "./dom.js";
import { doesHarm } from "./effects.js";
import { fields, Incomplete, labelled, openForm, worded } from "./form.js";
import { commands, state } from "./state.js";
import { say } from "./words.js";

export const lacks = (worker, task) => (task.skills ?? []).filter((skill) => !worker.skills.includes(skill));

const sayMoved = ({ data }) => say("moved", data);

function moveBack(task) {
  const action = edit(task, { worker: task.worker ?? task.pinned ?? null });
  return { word: "moveBack", action, said: action.data.worker ? sayMoved(action) : say("unpinned", task) };
}

function openMove(task, chosen) {
  const { day } = state;
  const unchanged = edit(task, {});
  const options = day.workers.filter(({ id, doing }) => doing !== "away" && id !== task.worker).map((worker) =>
    html("option", { value: worker.id, selected: worker.id === chosen && "" },
      `${worker.id} · ${lacks(worker, task).length ? say("lacksSkill", { skills: lacks(worker, task).join(", ") }) : sayDoing(worker, day)}`));
  openForm({
    title: () => say("moveTitle", task),
    body: labelled("field.worker", html("select", { name: "worker" }, worded("option", "chooseWorker", { value: "" }), options)),
    confirm: "move",
    action() {
      if (!fields().worker.value) throw new Incomplete("needWorker", "worker");
      return { ...unchanged, data: { task: task.task, worker: fields().worker.value } };
    },
    said: sayMoved,
    undo: moveBack(task),
  });
}

// A drop that would make a task late or leave one out is confirmed first.
export function dropOn(task, action, effect) {
  if (doesHarm(effect, task.task)) openMove(task, action.data.worker);
  else act(action, sayMoved(action), { effect, undo: moveBack(task) });
}

commands.move = ({ task }) => openMove(state.day.tasks.get(task), null);
