"""Schema registries: a small one that fails on demand, and a real Apicurio Registry."""

import json
import os
import subprocess
import tarfile
import tempfile
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from benchmarks.service.processes import eventually, get
from meterroute.runtime.local_kafka import free_port, java

_APICURIO = "io.apicurio:apicurio-registry-app:2.3.1.Final:tar.gz:all"


class SmallRegistry(ThreadingHTTPServer):
    """Answers the two reads of Confluent's API that the service makes."""

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.address = f"http{'s' * bool(tls)}://127.0.0.1:{self.server_port}"
        self.answers, self.asked, self.failure, self.authorization = {}, [], None, None
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def add(self, number, schema, **more):
        self.answers[f"/schemas/ids/{number}"] = {"schema": json.dumps(schema), **more}

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        registry = self.server
        registry.asked.append(self.path)
        if registry.failure:
            status, answer = registry.failure
        elif self.headers["Authorization"] != registry.authorization:
            status, answer = 401, {"error_code": 401, "message": "Unauthorized"}
        elif self.path in registry.answers:
            status, answer = 200, registry.answers[self.path]
        else:
            status, answer = 404, {"error_code": 40403 if self.path.startswith("/schemas") else 40401}
        body = (answer if isinstance(answer, str) else json.dumps(answer)).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def _apicurio_jar():
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "meterroute")
    folder = cache / f"apicurio-{_APICURIO.split(':')[2]}"
    if not folder.is_dir():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as work:
            fetch = ["mvn", "-B", "-q", "dependency:copy", f"-Dartifact={_APICURIO}", "-DoutputDirectory=."]
            subprocess.run(fetch, cwd=work, check=True)
            with tarfile.open(next(Path(work).glob("*.tar.gz"))) as archive:
                archive.extractall(Path(work, "app"), filter="data")
            Path(work, "app").rename(folder)
    return next(folder.glob("*-runner.jar"))


@contextmanager
def apicurio(folder):
    """Gives the address of its Confluent API. Maven fetches it the first time."""
    port = free_port()
    address = f"http://127.0.0.1:{port}/apis/ccompat/v6"
    options = ["-XX:TieredStopAtLevel=1", "-Dquarkus.http.host=127.0.0.1", f"-Dquarkus.http.port={port}"]
    with (
        (folder / "apicurio.log").open("wb") as log,
        subprocess.Popen([java(), *options, "-jar", _apicurio_jar()], cwd=folder, stdout=log, stderr=log) as server,
    ):

        def is_ready():
            assert server.poll() is None
            with suppress(OSError):
                return get(f"{address}/subjects")[0] == 200

        try:
            eventually(is_ready)
            yield address
        finally:
            server.kill()
