// How much driving time counts against energy.
import { $, html, setText } from "./dom.js";
import { fields, input, labelled, openForm, worded } from "./form.js";
import { commands, state } from "./state.js";
import { say } from "./words.js";

const shares = () => ({ time: fields().time.valueAsNumber, energy: 100 - fields().time.valueAsNumber });

commands.weights = () =>
  openForm({
    title: () => say("weights"),
    body: [
      worded("p", "weightsHint", { class: "hint" }),
      labelled("timeShare", input("time", { type: "range", min: 0, max: 100, value: Math.round(100 * state.day.time_weight) })),
      html("p", { id: "shares" }),
    ],
    confirm: "apply",
    refresh: () => setText($("shares"), say("shares", shares())),
    action: () => ({ type: "weights.changed", data: { time: shares().time / 100, energy: shares().energy / 100 } }),
    said: () => say("weightsSet", shares()),
  });
