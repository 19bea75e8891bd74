// What the page shows, and the commands that its buttons name. The address holds what a reload must keep.

const IN_ADDRESS = ["depot", "worker", "task"];

function fromAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  return Object.fromEntries(IN_ADDRESS.map((name) => [name, given.get(name)]));
}

export const state = { ...fromAddress(), site: null, day: null, form: null, lost: false, at: null, playing: false, demo: null };
export const commands = {};

const listeners = [];
export const onUpdate = (listener) => listeners.push(listener);

export function update(changes = {}) {
  if ("depot" in changes && changes.depot !== state.depot) Object.assign(state, { day: null, form: null, at: null, playing: false });
  Object.assign(state, changes);
  const hash = `#${new URLSearchParams(IN_ADDRESS.filter((name) => state[name] !== null).map((name) => [name, state[name]]))}`;
  if (hash !== (location.hash || "#")) history.replaceState(null, "", hash);
  for (const listener of listeners) listener();
}

addEventListener("hashchange", () => update(fromAddress()));

// A replay has no API behind it.
export const hasApi = () => state.site?.mode !== "replay";
export const mayAct = () => Boolean(state.site?.user.role === "dispatcher" && hasApi() && state.day && !state.day.closed);
