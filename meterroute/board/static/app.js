// Keeps the page in step with the service. It polls, so a lost connection needs nothing but the next try.
import { drawAlerts } from "./alerts.js";
import { ask, Refused } from "./api.js";
import { $, html, show } from "./dom.js";
import { drawLearned } from "./learned.js";
import { RouteMap } from "./map.js";
import { drawCrew, drawFeed, drawFigures, drawUnassigned } from "./panels.js";
import { drawPhone } from "./phone.js";
import { drawTimeline } from "./timeline.js";
import { drawTraffic } from "./traffic.js";
import { say, switchLanguage, translate } from "./words.js";

const POLL_MS = 400;
const SITE_MS = 5000;
const REPLAY_SECONDS_A_POLL = 120;

const state = { depot: new URLSearchParams(location.hash.slice(1)).get("depot"), site: null, view: null, chosen: null, tool: null, at: null, playing: false, lost: false };
let siteAsked = 0;
let wake = () => {};
let flash = null;

const map = new RouteMap($("map"), {
  choose: (worker) => state.tool || update({ chosen: state.chosen === worker ? null : worker }),
  click: (location) => state.tool && act({ action: state.tool, location }),
});

function update(changes) {
  Object.assign(state, changes);
  const { site, view, chosen, tool } = state;
  translate();
  $("language").textContent = say("language");
  $("status").textContent = say(state.lost || !site ? "lost" : site.mode);
  $("status").className = state.lost ? "lost" : "";
  $("tools").hidden = site?.mode !== "demo";
  for (const button of $("tools").children) button.ariaPressed = String(button.dataset.tool === tool);
  $("map").classList.toggle("aiming", Boolean(tool));
  $("play").textContent = say(state.playing ? "pause" : "play");
  $("player").hidden = !view?.span;
  if (view?.span) Object.assign($("slider"), { min: Math.floor(view.span[0]), max: Math.ceil(view.span[1]), value: state.at ?? view.clock });

  const notice = flash ?? (tool ? say(`${tool}Hint`) : site && !site.depots.length ? say("noDepot") : view && !view.day ? say("noDay") : "");
  Object.assign($("notice"), { textContent: notice, hidden: !notice });
  document.body.classList.toggle("dayless", !view?.day);
  if (!view?.day) return map.clear();
  drawFigures(view);
  drawAlerts(view);
  drawCrew(view, chosen);
  drawUnassigned(view);
  drawFeed(view);
  drawTraffic(view);
  drawLearned(view);
  drawPhone(view, chosen, site.mode === "demo");
  drawTimeline(view, chosen);
  map.draw(view, chosen);
}

async function act(wish) {
  update({ tool: null });
  const said = await ask("act", {}, wish).then(({ id }) => [say("sent"), id].filter(Boolean).join(": "), (error) => error.message);
  flash = said;
  update({});
  setTimeout(() => {
    if (flash === said) flash = null;
    update({});
  }, 2500);
}

async function refreshSite() {
  const site = await ask("site");
  if (!state.site) map.setSite(site);
  siteAsked = Date.now();
  show($("depots"), site.depots.map((depot) => html("option", { value: depot }, depot)));
  const depot = site.depots.includes(state.depot) || !site.depots.length ? state.depot : site.depots[0];
  $("depots").value = depot;
  update({ site, depot });
}

async function refresh() {
  if (!state.view || Date.now() > siteAsked + SITE_MS) await refreshSite();
  if (state.playing && state.view) {
    state.at = Math.min(state.view.clock + REPLAY_SECONDS_A_POLL, state.view.span[1]);
    state.playing = state.at < state.view.span[1];
  }
  const { depot, at, view } = state;
  const answer = await ask("view", { depot, have: view?.tag ?? "", ...(at && { at }) });
  if (depot !== state.depot) return;
  if (!answer.same) update({ view: answer.missing ? null : answer, lost: false });
  else if (state.lost) update({ lost: false });
}

async function askForToken(cause) {
  $("gate-cause").textContent = cause;
  $("gate").showModal();
  await new Promise((resolve) => $("gate").addEventListener("close", resolve, { once: true }));
  sessionStorage.setItem("token", $("token").value.trim());
}

async function follow() {
  for (;;) {
    const began = performance.now();
    const woken = new Promise((resolve) => (wake = resolve));
    try {
      if (!document.hidden) await refresh();
    } catch (error) {
      if (error instanceof Refused) {
        await askForToken(error.message);
        continue;
      }
      update({ lost: true });
    }
    // A large depot is asked for less often, so that it costs the service and the browser the same share of time.
    const pause = state.lost ? 4 * POLL_MS : Math.min(10 * POLL_MS, Math.max(POLL_MS, 4 * (performance.now() - began)));
    await Promise.race([woken, new Promise((resolve) => setTimeout(resolve, pause))]);
  }
}

// Rows are replaced as they change, which can fall between the two halves of a click. So a mouse acts when pressed.
function press({ target }) {
  const { worker, choose, leave, tool, point } = target.closest("[data-worker], [data-choose], [data-leave], [data-tool], [data-point]")?.dataset ?? {};
  if (worker || choose) {
    // A second alert of the chosen worker keeps them chosen.
    update({ chosen: choose ?? (state.chosen === worker ? null : worker) });
    // On a narrow screen the list is below the fold.
    if (state.chosen) $("phone").scrollIntoView({ block: "nearest" });
  }
  if (leave) act({ action: "leave", worker: leave });
  if (tool) update({ tool: state.tool === tool ? null : tool });
  if (point) map.showPoint(JSON.parse(point));
}

let pointer = "";
document.addEventListener("pointerdown", (event) => (pointer = event.pointerType) === "mouse" && event.button === 0 && press(event));
document.addEventListener("click", (event) => (pointer !== "mouse" || event.detail === 0) && press(event));
document.addEventListener("keydown", ({ key }) => key === "Escape" && update({ tool: null, chosen: null }));
$("language").addEventListener("click", () => update(switchLanguage()));
$("play").addEventListener("click", () => update({ playing: !state.playing }));
$("slider").addEventListener("input", ({ target }) => wake(Object.assign(state, { at: Number(target.value), playing: false })));
$("depots").addEventListener("change", ({ target }) => {
  location.hash = new URLSearchParams({ depot: target.value });
  wake(update({ depot: target.value, view: null, chosen: null, at: null, playing: false }));
});

update({});
follow();
