"""SASL PLAIN and SCRAM."""

import asyncio

from aiokafka.conn import ScramAuthenticator

from consumers.log.login import Exchange, LoginFailed, files
from consumers.settings.kafka import KafkaSettings, variable


class Password:
    def __init__(self, settings: KafkaSettings) -> None:
        self._mechanism, self._user = settings.kafka_sasl_mechanism, settings.kafka_username
        self._password = files.secret("kafka_password_file", settings.kafka_password, settings.kafka_password_file)
        password = variable("password_file" if settings.kafka_password_file else "password")
        self.advice = f"check {variable('username')}, {password} and {variable('sasl_mechanism')}"

    async def credentials(self) -> list[str]:
        return self._password.candidates()

    async def authenticate(self, credential: str, host: str, exchange: Exchange) -> None:
        if self._mechanism == "PLAIN":
            await exchange(f"{self._user}\0{self._user}\0{credential}".encode())
            return
        scram = ScramAuthenticator(
            loop=asyncio.get_running_loop(),
            sasl_plain_username=self._user,
            sasl_plain_password=credential,
            sasl_mechanism=self._mechanism,
        )
        reply = None
        try:
            while step := await scram.step(reply):
                reply = await exchange(step[0])
        except (ValueError, KeyError):
            raise LoginFailed(f"{host} did not prove that it knows the password, as SCRAM demands") from None

    def answered(self, credential: str, accepted: bool) -> None:
        if accepted:
            self._password.accepted(credential)
