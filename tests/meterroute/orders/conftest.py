import pytest

from meterroute.orders.day import Import, Sources
from meterroute.orders.options import Options


class Reader:
    """Imports a file's content. `said` is all that went to standard error, and `refused` sets the exit status."""

    def __init__(self, folder):
        self._folder = folder

    def _saved(self, name, content):
        if content is not None:
            (self._folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
            return str(self._folder / name)
        return None

    def __call__(self, orders, roster=None, sources=(), **options):
        lines = []
        path = self._saved("orders", orders)
        paths = Sources(path, path if roster is orders else self._saved("roster", roster), **dict(sources))
        files = Import(paths, Options("d", **{"timezone": "Asia/Shanghai"} | options), lines.append)
        events = list(files.events())
        files.report()
        self.said, self.refused = "\n".join(lines), files.refused
        return events

    def data(self, *files, **options):
        return [event["data"] for event in self(*files, **options)]

    def cells(self, header, *rows, **options):
        """The data of orders that have an id and a place, and then these cells."""
        lines = [f"id,lat,lon,{header}", *(f"A{k},30.5,114.5,{row}" for k, row in enumerate(rows))]
        return self.data("\n".join(lines), **options)


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)
