"""Avro schemas by their ids, from a registry with Confluent's API."""

import asyncio
import json
import math
import ssl
from functools import partial
from time import monotonic
from typing import Any, NamedTuple
from urllib.parse import quote

import httpx

from consumers.errors import CannotServe, Unavailable, brief
from consumers.settings import Settings
from consumers.site.formats import OtherFormat, SchemaNeeded
from consumers.site.formats.avro import FRAME_BYTES, AvroSchema, schema_id
from consumers.site.formats.avro_bounds import Mismatch
from schemas.reading import Refusal

# The codes of a subject, a version and a schema that do not exist. Any other 404 comes of a wrong address.
_NOT_FOUND = (40401, 40402, 40403)
_UNKNOWN_FOR_SECONDS = 2
_FETCH_SECONDS = 5
_MOST_KEPT = 10_000
_MOST_REFERENCES = 200


class _Unusable(NamedTuple):
    error: type[Exception]
    cause: str
    until: float = math.inf


class Registry:
    def __init__(self, address: str, settings: Settings) -> None:
        self._address, self._settings = address, settings
        self._schemas: dict[int, AvroSchema | _Unusable] = {}
        password = settings.schema_registry_password
        user = settings.schema_registry_username
        self._auth = (user, password.get_secret_value() if password else "") if user else None
        try:
            self._trust = ssl.create_default_context(cafile=settings.schema_registry_ca_file)
        except OSError as error:
            cause = "it holds no certificate in PEM" if isinstance(error, ssl.SSLError) else error.strerror
            raise CannotServe(f"setting schema_registry_ca_file: {settings.schema_registry_ca_file}: {cause}") from None

    def decode(self, raw: bytes) -> Any:
        """A `Decoder` that does no I/O: it raises `SchemaNeeded` instead."""
        if (number := schema_id(raw)) is None:
            raise OtherFormat("record: is not Avro in Confluent's wire format")
        schema = self._schemas.get(number)
        if schema is None or (isinstance(schema, _Unusable) and schema.until < monotonic()):
            raise SchemaNeeded(partial(self._fetch, number))
        if isinstance(schema, _Unusable):
            raise schema.error(f"record: the schema with id {number} {schema.cause}")
        try:
            return schema.decode(raw[FRAME_BYTES:], self._settings)
        except Mismatch as mismatch:
            raise Refusal(f"record: does not fit the Avro schema with id {number}: {mismatch}") from None

    async def _fetch(self, number: int) -> None:
        client = httpx.AsyncClient(auth=self._auth, verify=self._trust, trust_env=False)
        try:
            async with asyncio.timeout(_FETCH_SECONDS), client:
                schema = await self._schema(client, number)
        except (httpx.HTTPError, OSError) as error:
            raise Unavailable(f"the schema registry at {self._address}: {brief(error)}") from None
        if len(self._schemas) >= _MOST_KEPT:
            self._schemas.clear()
        self._schemas[number] = schema

    async def _schema(self, client: httpx.AsyncClient, number: int) -> AvroSchema | _Unusable:
        references: dict[str, Any] = {}
        try:
            # An id is a signed number of 32 bits, and registries answer a larger one as they do a wrong address.
            answer = await self._get(client, f"/schemas/ids/{number}") if number < 2**31 else None
            if answer is None:
                return _Unusable(Refusal, "is not in the registry", monotonic() + _UNKNOWN_FOR_SECONDS)
            if (answer.get("schemaType") or "AVRO") != "AVRO":
                return _Unusable(OtherFormat, "is not Avro")
            await self._add_references(client, answer, references, set())
            return AvroSchema(json.loads(answer["schema"]), list(references.values()))
        except ValueError as error:
            return _Unusable(Refusal, f"cannot be used: {error}", monotonic() + _UNKNOWN_FOR_SECONDS)

    async def _add_references(
        self, client: httpx.AsyncClient, answer: dict[str, Any], found: dict[str, Any], asked: set[str]
    ) -> None:
        for reference in answer.get("references") or ():
            name, subject, version = reference["name"], reference["subject"], reference["version"]
            if name in asked:
                continue
            asked.add(name)
            if len(asked) > _MOST_REFERENCES:
                raise ValueError(f"it has over {_MOST_REFERENCES} references")
            path = f"/subjects/{quote(subject, safe='')}/versions/{version}"
            referred = await self._get(client, path) or await self._get(client, f"{path}?deleted=true")
            if referred is None:
                raise ValueError(f"it refers to version {version} of {subject}, which is not in the registry")
            await self._add_references(client, referred, found, asked)
            found[name] = json.loads(referred["schema"])

    async def _get(self, client: httpx.AsyncClient, path: str) -> dict[str, Any] | None:
        """None if the registry says that there is no such thing."""
        accepted = "application/vnd.schemaregistry.v1+json, application/json"
        response = await client.get(self._address + path, headers={"Accept": accepted})
        try:
            answer = response.json()
        except ValueError:
            answer = None
        if isinstance(answer, dict):
            if response.status_code == 200 and isinstance(answer.get("schema"), str):
                return answer
            if response.status_code == 404 and answer.get("error_code") in _NOT_FOUND:
                return None
        hint = {
            200: ", but with no schema; is the address right?",
            401: "; check schema_registry_username and schema_registry_password",
            403: "; the user may not read schemas",
            404: "; is the address right?",
        }.get(response.status_code, "")
        raise Unavailable(f"the schema registry at {self._address} answers {response.status_code}{hint}")
