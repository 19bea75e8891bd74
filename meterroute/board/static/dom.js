// Elements are only ever built here, from text nodes, so that nothing a sender wrote can become markup.

export const $ = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") for (const [key, setting] of Object.entries(value)) node.style.setProperty(key, setting);
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// A press runs the command of that name, with `values` as its argument.
export const doing = (command, values = {}) =>
  Object.fromEntries(Object.entries({ do: command, ...values }).map(([name, value]) => [`data-${name}`, value]));

export const button = (attributes, ...children) => html("button", { type: "button", ...attributes }, ...children);

export const mark = (tone, text) => html("mark", { class: tone }, text);

export function setText(node, text) {
  if (node.textContent !== String(text)) node.textContent = text;
}

export function setHidden(node, hidden) {
  if (node.hidden !== Boolean(hidden)) node.hidden = hidden;
}

// A child for `show` that is built again only when one of its `facts` differs.
export const kept = (key, facts, build) => ({ key, facts, build });

const factsOf = new WeakMap();
const isSame = (old, facts) => old?.length === facts.length && facts.every((fact, index) => fact === old[index]);

function patch(old, fresh) {
  if (old.isEqualNode(fresh)) return old;
  if (old.nodeName !== fresh.nodeName || old.nodeType !== Node.ELEMENT_NODE) return fresh;
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) === value) continue;
    if (name === "style") old.style.cssText = value;
    else old.setAttribute(name, value);
  }
  arrange(old, [...fresh.childNodes]);
  return old;
}

function arrange(parent, children) {
  const keyed = new Map();
  const plain = [];
  for (const node of parent.childNodes) node.dataset?.key === undefined ? plain.push(node) : keyed.set(node.dataset.key, node);
  const nodes = children.map((child) => {
    const key = child.build ? child.key : child.dataset?.key;
    const old = key === undefined ? plain.shift() : keyed.get(key);
    keyed.delete(key);
    if (!child.build) return old ? patch(old, child) : child;
    if (old && isSame(factsOf.get(old), child.facts)) return old;
    const built = child.build();
    built.dataset.key = key;
    const node = old ? patch(old, built) : built;
    factsOf.set(node, child.facts);
    return node;
  });
  const wanted = new Set(nodes);
  for (const node of [...parent.childNodes]) if (!wanted.has(node)) node.remove();
  let next = parent.firstChild;
  for (const node of nodes) node === next ? (next = next.nextSibling) : parent.insertBefore(node, next);
}

// Changes elements in place, matched by `data-key` or else by position, so that a click or the focus survives an update.
export function show(parent, ...children) {
  const focused = parent.contains(document.activeElement) && document.activeElement;
  arrange(parent, present(children));
  if (!focused || focused === document.activeElement) return;
  if (!focused.isConnected && !parent.hasAttribute("tabindex")) parent.tabIndex = -1;
  (focused.isConnected ? focused : parent).focus({ preventScroll: true });
}

export const table = (headings, rows) =>
  html("table", {},
    html("thead", {}, html("tr", {}, headings.map((heading) => html("th", { scope: "col" }, heading)))),
    html("tbody", {}, rows.map(([name, ...cells]) => html("tr", {}, html("th", { scope: "row" }, name), cells.map((cell, index) => html("td", { "data-heading": headings[index + 1] }, cell))))));

// Within its own list only: the page stays where it is.
export function reveal(list, node, covered = 0) {
  if (!node) return;
  const [frame, box] = [list.getBoundingClientRect(), node.getBoundingClientRect()];
  if (box.top < frame.top + covered || box.bottom > frame.bottom) list.scrollTop += (box.top + box.bottom - frame.top - frame.bottom - covered) / 2;
}
