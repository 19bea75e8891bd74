// Drawing all of a large day at once would take longer than one frame may. So each large part gets a frame of its own.

const waiting = new Map();

function next() {
  const [[name, step]] = waiting;
  waiting.delete(name);
  if (waiting.size) requestAnimationFrame(next);
  step();
}

// Steps run in the order in which they were asked for. A later one of the same name takes the place of the earlier.
export function soon(name, step) {
  // The frame that is about to come shows what the caller has just drawn.
  if (!waiting.size) requestAnimationFrame(() => requestAnimationFrame(next));
  waiting.set(name, step);
}
