"""A dispatcher at the console, and the boards that need no broker."""

import asyncio
import json
import re
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from playwright.sync_api import expect
from starlette.applications import Starlette

from benchmarks.service.processes import environment, eventually
from consumers.settings import Settings
from consumers.travel.routers import RouterFactory
from meterroute.board.past import PastDays
from meterroute.board.routes import board_routes
from meterroute.web.server import address_of, listen, serving
from tests.commands import COMMAND
from tests.kit import opening
from tests.meterroute.api.kit import token_of


class Console:
    """Of a real `serve`, with the phones on the other side of the bus."""

    def __init__(self, page, served, bus):
        self.page, self.served, self.bus, self.phones = page, served, bus, bus.phones()

    def begin(self, *morning, day=None, user="li"):
        """Topics overtake each other, so the day opens once the rest is applied."""
        self.bus.send(*morning)
        eventually(lambda: self.served.metric("meterroute_events_total") >= len(morning))
        self.bus.send(day or opening())
        self.until(lambda: self.phones.plan)
        self.page.goto(self.served.url)
        self.sign_in(token_of(user))
        expect(self.page.locator("#crew button").first).to_be_visible()

    def sign_in(self, token):
        self.page.locator("#token").fill(token)
        self.page.keyboard.press("Enter")

    def until(self, condition):
        self.bus.until(lambda: self._has_whole_plan() and condition())

    def _has_whole_plan(self):
        """A plan and its routes come on several partitions, in any order. The plan has their last revision."""
        heard = sum(json.loads(record.value())["data"]["depot"] == "d" for record in self.bus.records)
        return self.phones.plan and heard == self.phones.plan["revision"]

    def press(self, name, within="body"):
        self.page.locator(within).get_by_role("button", name=name, exact=True).click()

    def confirm(self):
        self.page.locator("#form .primary").click()

    def open_task(self, task):
        self.page.locator("#query").fill(task)
        self.page.locator(f'#results [data-task="{task}"]').click()
        expect(self.page.locator("#card h2")).to_have_text(task)

    def shows(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text)

    def hold_over(self, source, target):
        """Drags, and does not yet drop."""
        self.page.locator(source).hover()
        self.page.mouse.down()
        box = self.page.locator(target).bounding_box()
        self.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=4)


def choose(page, worker):
    page.locator(f'#crew [data-worker="{worker}"]').click()


@contextmanager
def board_of(*arguments):
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, text=True, env=environment({})) as process:
        try:
            yield next(found[0] for line in process.stdout if (found := re.search(r"http://\S+", line)))
        finally:
            process.terminate()
            process.stdout.read()


@contextmanager
def board_of_history(history):
    routers, done = RouterFactory(), threading.Event()
    app = Starlette(routes=board_routes(PastDays([history], routers), Settings(), routers))

    async def serve(listener):
        async with serving(app, listener):
            await asyncio.to_thread(done.wait)

    with listen("127.0.0.1", 0) as listener, ThreadPoolExecutor(1) as pool:
        pool.submit(asyncio.run, serve(listener))
        try:
            yield address_of(listener)
        finally:
            done.set()
