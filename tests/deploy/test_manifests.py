"""The manifests, the compose file and the image name only what the product has, and their probes fit it."""

import asyncio
import json
import os
import re
import socket
import subprocess
import sys
from pathlib import Path, PurePosixPath

import yaml

from benchmarks.service.processes import get
from consumers.log.embedded import EmbeddedLog
from consumers.service import Service
from consumers.settings import Settings
from consumers.travel.routers import RouterFactory
from meterroute.runtime.http_app import make_app
from meterroute.web.server import address_of, listen, serving
from tests.consumers.running import until

DEPLOY = Path(__file__).parents[2] / "deploy"
MANIFESTS = (DEPLOY / "kubernetes/meterroute.yaml").read_text()
(DEPLOYMENT,) = (item["spec"] for item in yaml.safe_load_all(MANIFESTS) if item["kind"] == "Deployment")
POD = DEPLOYMENT["template"]["spec"]
(CONTAINER,) = POD["containers"]


def test_every_variable_in_a_deployment_file_is_a_setting():
    text = "".join(path.read_text() for path in DEPLOY.rglob("*") if path.is_file())
    named = {name.lower() for name in re.findall(r"METERROUTE_(\w+)", text)}
    assert {"kafka", "redis", "site"} < named <= Settings.model_fields.keys()


def test_the_site_file_is_optional_and_mounted_where_its_command_says():
    name, key, path = re.search(r"create configmap (\S+) .*--from-literal=(\w+)=(\S+)", MANIFESTS).groups()
    source = {"configMapKeyRef": {"name": name, "key": key, "optional": True}}
    assert {"name": "METERROUTE_SITE", "valueFrom": source} in CONTAINER["env"]
    (volume,) = (each["name"] for each in POD["volumes"] if each.get("configMap") == {"name": name, "optional": True})
    mounted = [mount["mountPath"] for mount in CONTAINER["volumeMounts"] if mount["name"] == volume]
    assert mounted == [str(PurePosixPath(path).parent)]


async def probes(listener):
    """Whether each passes."""
    paths = {name: CONTAINER[f"{name}Probe"]["httpGet"]["path"] for name in ("startup", "liveness", "readiness")}
    passes = {
        name: (await asyncio.to_thread(get, address_of(listener) + path))[0] == 200
        for name, path in (paths | {"alert": "/readyz"}).items()
    }
    _, *arguments = json.loads(
        re.search(r"HEALTHCHECK .*CMD (\[.*\])", (DEPLOY / "Dockerfile").read_text().replace("\\\n", ""))[1]
    )
    environment = os.environ | {"METERROUTE_PORT": str(listener.getsockname()[1])}
    check = await asyncio.to_thread(subprocess.run, [sys.executable, *arguments], env=environment, capture_output=True)
    return {name for name, passed in (passes | {"image": check.returncode == 0}).items() if passed}


async def test_probes_pass_once_the_process_has_joined_whatever_servers_are_away():
    with socket.socket() as no_redis, listen("127.0.0.1", 0) as listener:
        no_redis.bind(("127.0.0.1", 0))
        settings = Settings(redis=f"redis://127.0.0.1:{no_redis.getsockname()[1]}", partitions=1)
        service = Service(settings, EmbeddedLog(), RouterFactory())
        await service.prepare()
        async with serving(make_app(service), listener):
            assert await probes(listener) == {"startup", "liveness"}
            running = asyncio.create_task(service.run())
            try:
                await until(lambda: service.has_started and "redis 0" in service.context.health.problems)
                assert await probes(listener) == {"startup", "liveness", "readiness", "image"}
            finally:
                service.stop()
                await running
            assert await probes(listener) == {"startup", "liveness"}
