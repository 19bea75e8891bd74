"""How quick the console is with 50 workers and 1,000 tasks, and what open consoles cost the routes.

python -m benchmarks.service.consoles [screen crowd]
"""

import argparse
import asyncio
import multiprocessing
import random
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import orjson
from playwright.sync_api import Page

from benchmarks.service.browser import browser
from benchmarks.service.client import Client
from benchmarks.service.dispatching import DEPOT, TOKEN, Rig, rig_of
from benchmarks.service.servers import running_servers
from benchmarks.service.traffic import BookedDepot

_TASKS, _WORKERS, _CONSOLES = 1000, 50, 20
# Each worker reports a position every five seconds.
_POSITION_EVERY_SECONDS = 5 / _WORKERS
_CHANGES_A_TURN = 10

# Notes each frame's length, and when each task has first been painted: at the frame after the one that drew it.
_WATCH = """() => {
  window.frames_ms = []; window.painted = {};
  let last = performance.now(), added = [], drawn = [];
  new MutationObserver((changes) => {
    for (const { addedNodes } of changes) for (const node of addedNodes) added.push(node);
  }).observe(document.querySelector("#timeline"), { childList: true, subtree: true });
  const next = () => {
    const now = performance.now();
    frames_ms.push(now - last);
    for (const node of drawn) painted[node.dataset?.task] ??= Date.now();
    [last, drawn, added] = [now, added, []];
    requestAnimationFrame(next);
  };
  requestAnimationFrame(next);
}"""


@contextmanager
def _driving(rig: Rig, depot: BookedDepot, changes_a_second: float) -> Iterator[dict[str, float]]:
    """Positions, and new and cancelled tasks by turns. It gives the time at which each new task was sent."""
    ended, sent, rng = threading.Event(), dict[str, float](), random.Random(0)

    def send() -> None:
        while not ended.wait(_POSITION_EVERY_SECONDS):
            rig.watch.client.queue(depot.move())
            if rng.random() < changes_a_second * _POSITION_EVERY_SECONDS:
                if (change := depot.change())["type"].endswith("added"):
                    sent[str(change["data"]["task"])] = time.time()
                rig.watch.client.queue(change)

    (sending := threading.Thread(target=send)).start()
    try:
        yield sent
    finally:
        ended.set()
        sending.join()


def _work(page: Page, rng: random.Random) -> None:
    """A dispatcher chooses a worker, holds a task over a colleague, scrolls, and shows all again."""
    page.locator("#crew button").nth(rng.randrange(_WORKERS)).click()
    page.wait_for_timeout(700)
    box = page.locator(".row.chosen").bounding_box()
    assert box is not None
    page.mouse.move(*(start := (box["x"] + box["width"] * rng.uniform(0.15, 0.5), box["y"] + 9)))
    page.mouse.down()
    page.mouse.move(start[0] + 40, start[1] - 56, steps=20)
    page.wait_for_timeout(700)
    page.keyboard.press("Escape")
    page.mouse.up()
    for _ in range(10):
        page.mouse.wheel(0, rng.choice((-60, 60)))
        page.wait_for_timeout(50)
    page.locator('[data-do="showAll"]').click()
    page.wait_for_timeout(700)


def screen(rig: Rig, depot: BookedDepot, seconds: float) -> None:
    print("| the dispatcher | new task to screen, median | longest | frames | under 50 ms | 99th percentile |")
    print("|---" * 6 + "|")
    with browser() as launched:
        page, rng = launched.new_page(viewport={"width": 1440, "height": 900}, locale="en-GB"), random.Random(0)
        page.add_init_script(f"sessionStorage.setItem('token', '{TOKEN}')")
        for name, step in (("watches", partial(page.wait_for_timeout, 500)), ("works", partial(_work, page, rng))):
            page.goto(rig.owner.url)
            page.locator(".bar").first.wait_for()
            page.wait_for_timeout(1000)
            page.evaluate(_WATCH)
            with _driving(rig, depot, 1) as sent:
                ends = time.monotonic() + seconds
                while time.monotonic() < ends:
                    step()
            frames = np.array(page.evaluate("frames_ms"))
            page.wait_for_timeout(3000)
            painted = page.evaluate("painted")
            waits = [painted.get(task, np.inf) / 1000 - then for task, then in sent.items()]
            print(
                f"| {name} | {statistics.median(waits):.2f} s | {max(waits):.2f} s | {len(frames):,} | "
                f"{np.mean(frames < 50):.1%} | {np.percentile(frames, 99):.0f} ms |",
                flush=True,
            )


def _follow_as_consoles(url: str) -> None:
    """They ask as the page does. Browsers would take this machine's cores from the service, as real ones do not."""
    address = urlsplit(url)

    async def follow() -> None:
        reader, writer = await asyncio.open_connection(address.hostname, address.port)

        async def get(path: str) -> bytes:
            writer.write(f"GET {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}\r\n\r\n".encode())
            head = (await reader.readuntil(b"\r\n\r\n")).lower()
            return await reader.readexactly(int(head.partition(b"content-length:")[2].split()[0]))

        tag, site_asked = "", 0.0
        while True:
            if time.monotonic() > site_asked + 10:
                await get("/board/site")
                site_asked = time.monotonic()
            tag = orjson.loads(await get(f"/board/view?depot={DEPOT}&have={tag}"))["tag"]

    async def follow_all() -> None:
        await asyncio.gather(*(follow() for _ in range(_CONSOLES)))

    asyncio.run(follow_all())


@contextmanager
def _consoles_open(url: str) -> Iterator[None]:
    (process := multiprocessing.get_context("spawn").Process(target=_follow_as_consoles, args=(url,))).start()
    try:
        yield
        if not process.is_alive():
            raise ChildProcessError("the consoles were refused")
    finally:
        process.kill()
        process.join()


def crowd(rig: Rig, depot: BookedDepot, turns: int) -> None:
    """By turns with none and with twenty, so that the machine's drift falls on both alike."""
    rng, waits = random.Random(0), {False: list[float](), True: list[float]()}
    with _driving(rig, depot, 0):
        for turn in range(2 * turns):
            are_open = turn % 4 in (1, 2)
            with _consoles_open(rig.owner.url) if are_open else nullcontext():
                time.sleep(4)
                for _ in range(_CHANGES_A_TURN):
                    rig.watch.client.queue(depot.cancel())
                    time.sleep(rng.uniform(0.3, 0.7))
                    name = rig.watch.time(depot.add())
                    rig.watch.wait()
                    waits[are_open].append(rig.watch.seconds[name])
                    time.sleep(rng.uniform(0.3, 0.7))
    for name, figure in (("median", statistics.median), ("mean", statistics.mean)):
        alone, watched = (1000 * figure(waits[are_open]) for are_open in (False, True))
        print(f"New task to route, {name}: {alone:.0f} ms, and {watched:.0f} ms with {_CONSOLES} consoles", end=" ")
        print(f"({watched / alone:.2f} times)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", default=["screen", "crowd"])
    parser.add_argument("--seconds", type=float, default=45, help="of each row of `screen`")
    parser.add_argument("--turns", type=int, default=8, help="of `crowd`, with consoles and without")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - {"screen", "crowd"}:
        parser.error(f"no such section: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch, running_servers(Path(scratch)) as servers:
        client, depot = Client(servers.address), BookedDepot(DEPOT, _TASKS, _WORKERS)
        serve = partial(servers.serve, client.prefix)
        with rig_of(serve, client, servers.valkey.connection_url, Path(scratch), depot) as rig:
            if "screen" in arguments.sections:
                screen(rig, depot, arguments.seconds)
            if "crowd" in arguments.sections:
                crowd(rig, depot, arguments.turns)


if __name__ == "__main__":
    main()
