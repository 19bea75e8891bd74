"""SASL GSSAPI (RFC 4752): Kerberos, with a keytab or a ticket cache."""

import asyncio
import uuid
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from consumers.errors import CannotServe
from consumers.log.login import Exchange, LoginFailed
from consumers.settings.kafka import KafkaSettings, variable

_NO_SECURITY_LAYER = b"\x01\x00\x00\x00"


class Kerberos:
    def __init__(self, settings: KafkaSettings) -> None:
        try:
            import gssapi
        except ImportError:
            raise CannotServe(
                "Kerberos needs the package gssapi: pip install 'meterroute[kerberos]'. It is compiled as it "
                "installs, so on Debian or Ubuntu first: apt install gcc libkrb5-dev python3-dev"
            ) from None
        self._gssapi: Any = gssapi
        self._keytab, self._service = settings.kafka_kerberos_keytab, settings.kafka_kerberos_service
        self._principal = settings.kafka_kerberos_principal
        if self._keytab:
            try:
                self._keytab.open("rb").close()
            except OSError as error:
                raise CannotServe(f"kafka_kerberos_keytab: cannot read {self._keytab}: {error.strerror}") from None
        self._cache, self._cache_has_tickets = _new_cache(), False
        # The library blocks while a KDC is silent, and logins would race to renew the tickets.
        self._thread = ThreadPoolExecutor(1, "kerberos")
        self.advice = f"check {variable('kerberos_service')}, the brokers' keytabs and the clocks"

    async def credentials(self) -> list[Any]:
        """The library reads the keytab or the ticket cache anew at each login."""
        return [None]

    async def authenticate(self, credential: None, host: str, exchange: Exchange) -> None:
        try:
            context, token = await asyncio.get_running_loop().run_in_executor(self._thread, self._begin, host)
            reply = await exchange(token)
            while not context.complete:
                reply = await exchange(context.step(reply) or b"")
            context.unwrap(reply)
            await exchange(context.wrap(_NO_SECURITY_LAYER, False).message)
        except (self._gssapi.exceptions.GSSError, self._gssapi.exceptions.GeneralError) as error:
            raise LoginFailed(self._explain(error, host)) from None

    def answered(self, credential: None, accepted: bool) -> None:
        pass

    def _begin(self, host: str) -> tuple[Any, bytes]:
        try:
            return self._first_token(host)
        except self._gssapi.exceptions.GSSError:
            if not self._cache_has_tickets:
                raise
        # After a renewal that failed, the library keeps to the old tickets for 30 s, even once they have expired.
        self._cache, self._cache_has_tickets = _new_cache(), False
        return self._first_token(host)

    def _first_token(self, host: str) -> tuple[Any, bytes]:
        gssapi = self._gssapi
        kerberos = gssapi.MechType.kerberos
        name = gssapi.Name(self._principal, gssapi.NameType.kerberos_principal) if self._principal else None
        # With a keytab, the library gets tickets by itself, and gets new ones at half their life.
        store: Any = {"client_keytab": str(self._keytab), "ccache": self._cache} if self._keytab else None
        credentials = gssapi.Credentials(name=name, usage="initiate", mechs=[kerberos], store=store)
        broker = gssapi.Name(f"{self._service}@{host}", gssapi.NameType.hostbased_service)
        context = gssapi.SecurityContext(name=broker, creds=credentials, usage="initiate", mech=kerberos)
        context.__DEFER_STEP_ERRORS__ = False
        token = context.step()
        self._cache_has_tickets = self._keytab is not None
        return context, token or b""

    def _explain(self, error: Any, host: str) -> str:
        said = str(error).rpartition("): ")[2]
        if said.startswith("Server ") and "not found" in said:
            advice = f"check {variable('kerberos_service')}, and that the brokers advertise their principals' hosts"
        elif "KDC for" in said or "realm" in said:
            advice = "check the KDC, and the realm in krb5.conf (KRB5_CONFIG)"
        elif self._keytab:
            advice = f"check {variable('kerberos_keytab')} and {variable('kerberos_principal')}"
        else:
            advice = f"run kinit, check KRB5CCNAME, or set {variable('kerberos_keytab')}"
        return f"no Kerberos ticket for {self._service}/{host}: {said}; {advice}"


def _new_cache() -> str:
    """In memory, so that it needs no writable disk and leaves the user's own tickets alone."""
    return f"MEMORY:meterroute-{uuid.uuid4().hex}"
