// Keeps the page in step with the service. It polls, so a lost connection needs nothing but the next try.
import { ask, wallClock } from "./api.js";
import { Parts } from "./day.js";
import { $ } from "./dom.js";
import { commands, onUpdate, state, update } from "./state.js";
import { dateOf } from "./times.js";
import { say } from "./words.js";

const SITE_MS = 10000;
const IDLE_MS = 400;
const RETRY_MS = 1500;
const REPLAY_SECONDS_A_STEP = 120;

let parts = new Parts();
let partsOf = null;
let siteAsked = 0;
let wake = () => {};

async function refreshSite() {
  const site = await ask("board/site");
  siteAsked = Date.now();
  update({ site, lost: false, ...(state.depot === null && site.depots.length && { depot: site.depots[0] }) });
}

// An event moves a depot's clock, and between events so does the wall clock, while the open day is today.
function now({ clock, closed, day }) {
  return state.site.mode === "live" && !closed && dateOf(wallClock()) === day ? Math.max(clock, wallClock()) : clock;
}

// Returns how long to pause. A live service holds the answer back until something changes.
async function refresh() {
  if (!state.day || state.lost || Date.now() > siteAsked + SITE_MS) await refreshSite();
  const { depot, site } = state;
  if (!site.depots.includes(depot)) return update({ day: null }) ?? RETRY_MS;
  if (depot !== partsOf || !state.day) [parts, partsOf] = [new Parts(), depot];
  if (state.playing && state.day) {
    state.at = Math.min(state.day.clock + REPLAY_SECONDS_A_STEP, state.day.span[1]);
    state.playing = state.at < state.day.span[1];
  }
  const { at } = state;
  const answer = await ask("board/view", { depot, have: parts.tag, ...(at && { at }) });
  if (depot !== state.depot) return 0;
  const changed = answer.missing || parts.take(answer);
  if (changed) state.day = answer.missing ? null : parts.day();
  if (state.day) {
    const [before, after] = [state.day.now, now(state.day)];
    state.day.now = after;
    if (site.mode === "demo" && (!state.demo || (state.day.closed && !state.demo.summary))) update({ demo: await ask("board/demo", { depot }) });
    if (!changed && Math.floor(before / 60) !== Math.floor(after / 60)) update();
  }
  if (changed) update();
  return site.mode === "replay" ? (at === state.at ? IDLE_MS : 0) : state.day ? 0 : RETRY_MS;
}

async function askForToken({ message }) {
  const hasNoToken = message.includes("METERROUTE_TOKEN");
  $("gate-cause").dataset.word = hasNoToken ? "noTokenSet" : sessionStorage.getItem("token") ? "wrongToken" : "tokenHint";
  $("gate-cause").textContent = say($("gate-cause").dataset.word);
  update({ day: null, site: null, form: null });
  $("figures").close();
  $("gate").showModal();
  await new Promise((resolve) => $("gate").addEventListener("close", resolve, { once: true }));
  sessionStorage.setItem("token", $("token").value.trim());
  $("token").value = "";
}

export async function follow() {
  for (;;) {
    const woken = new Promise((resolve) => (wake = resolve));
    let pause = RETRY_MS;
    try {
      if (!document.hidden) pause = await refresh();
    } catch (error) {
      if (error.code === "unauthorized") pause = (await askForToken(error)) ?? 0;
      // Apart from this loop, which must go on even if drawing is what failed.
      else queueMicrotask(() => update({ lost: true }));
      if (!error.code) console.error(error);
    }
    await Promise.race([woken, new Promise((resolve) => setTimeout(resolve, pause))]);
  }
}

commands.signOut = () => {
  sessionStorage.removeItem("token");
  location.reload();
};
commands.play = () => update({ playing: !state.playing });
commands.hold = async () => update({ demo: await ask("board/demo", { depot: state.depot, held: !state.demo.held }, {}) });

let followed = state.depot;
onUpdate(() => followed !== state.depot && wake((followed = state.depot)));
document.addEventListener("visibilitychange", () => wake());
$("slider").addEventListener("input", ({ target }) => wake(Object.assign(state, { at: Number(target.value), playing: false })));
