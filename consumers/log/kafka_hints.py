"""Why a call to Kafka failed, and which setting to look at.

aiokafka tries most refusals again in silence, so its caller sees only that time ran out. The brokers' answers are
therefore noted as they pass, and an error quotes those that came during its call.
"""

from time import monotonic
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.protocol.transaction import InitProducerIdRequest

from consumers.errors import brief

OLDEST_KAFKA = "2.8"

_LARGE_REQUEST_BYTES = 64 * 1024
_QUOTED = 3
_FEW_REPLICAS = "{} has too few in-sync replicas; bring its brokers back, or check its min.insync.replicas"
_ABOUT_A_TOPIC = {
    errors.MessageSizeTooLargeError: (
        "a record is too large for {}; raise its max.message.bytes, or the brokers' message.max.bytes if it sets none"
    ),
    errors.RecordListTooLargeError: "a batch is larger than a segment of {}; raise its segment.bytes",
    errors.NotEnoughReplicasError: _FEW_REPLICAS,
    errors.NotEnoughReplicasAfterAppendError: _FEW_REPLICAS,
    errors.UnknownTopicOrPartitionError: "{} does not exist, or lacks the partition",
    errors.InvalidTimestampError: "{} refuses this machine's time; check its clock, and message.timestamp.*",
}
_ABOUT_AN_ERROR = {
    errors.InvalidSessionTimeoutError: (
        "METERROUTE_SESSION_SECONDS must be within the brokers' group.min.session.timeout.ms and "
        "group.max.session.timeout.ms"
    ),
    errors.InvalidTransactionTimeout: (
        "a transaction may last three times METERROUTE_DEADLINE_SECONDS; lower that, or raise the brokers' "
        "transaction.max.timeout.ms"
    ),
    errors.TopicAuthorizationFailedError: "the user lacks a right on that topic, which `meterroute doctor` names",
    errors.GroupAuthorizationFailedError: "the user needs the right Read on that group",
    errors.TransactionalIdAuthorizationFailed: "the user needs the right Write on that transactional id",
    errors.ClusterAuthorizationFailedError: "the user needs the right Write on a topic, or IdempotentWrite",
}
_NO_COORDINATOR = (
    "no broker coordinates groups; unless one is starting, there are fewer brokers than "
    "offsets.topic.replication.factor, which is 3 unless it is set",
    "no broker coordinates transactions; unless one is starting, there are fewer brokers than "
    "transaction.state.log.replication.factor or transaction.state.log.min.isr, which are 3 and 2 unless they are set",
)
"""By the coordinator's type in the protocol."""
_SAYS_NO_CAUSE = (
    TimeoutError,
    errors.KafkaConnectionError,
    errors.KafkaTimeoutError,
    errors.NodeNotReadyError,
    errors.RequestTimedOutError,
    errors.CoordinatorNotAvailableError,
)


class _Note(NamedTuple):
    time: float
    text: str
    error: type | None = None


class Hints:
    def __init__(self) -> None:
        self._brokers: dict[tuple[str, int], _Note] = {}
        self._coordinators: dict[int, _Note] = {}
        self._topics: dict[str, _Note] = {}

    def connected(self, host: str, port: int) -> None:
        self._brokers.pop((host, port), None)

    def not_connected(self, host: str, port: int, text: str) -> None:
        self._brokers[host, port] = _Note(monotonic(), text)

    def unsupported(self, host: str, port: int, request: Any) -> Exception:
        text = (
            f"{host}:{port} does not take a {type(request).__name__}; "
            f"it must be a broker, not a controller, of Kafka {OLDEST_KAFKA} or later"
        )
        self.not_connected(host, port, text)
        return errors.IncompatibleBrokerVersion(text)  # type: ignore[no-any-return]

    def hung_up(self, request: Any) -> None:
        if isinstance(request, ProduceRequest):
            sizes = {topic: sum(len(data) for _, data in batches) for topic, batches in request._topics}
            if sum(sizes.values()) > _LARGE_REQUEST_BYTES:
                topic = max(sizes, key=sizes.__getitem__)
                text = f"a broker hung up on a large write to {topic}; check its socket.request.max.bytes"
                self._topics[topic] = _Note(monotonic(), text)

    def answered(self, request: Any, response: Any) -> None:
        if isinstance(request, ProduceRequest):
            for topic, partitions in response.topics:
                for _, code, *_ in partitions:
                    self._note_topic(topic, code)
        elif isinstance(request, MetadataRequest):
            for code, topic, *_ in response.topics:
                self._note_topic(topic, code)
        elif isinstance(request, FindCoordinatorRequest):
            self._note_coordinator(request._coordinator_type, response.error_code)
        elif isinstance(request, InitProducerIdRequest) and request._transactional_id:
            self._note_coordinator(1, response.error_code)

    def _note_topic(self, topic: str, code: int) -> None:
        if code and (text := _ABOUT_A_TOPIC.get(error := errors.for_code(code))):
            self._topics[topic] = _Note(monotonic(), text.format(topic), error)

    def _note_coordinator(self, kind: int, code: int) -> None:
        if code == errors.CoordinatorNotAvailableError.errno:
            self._coordinators[kind] = _Note(monotonic(), _NO_COORDINATOR[kind])

    def explain(self, error: BaseException, call: str, began: float) -> str:
        """The error of a call that began at that time, with its likely cause."""
        said = brief(error)
        if type(error) is errors.KafkaError and error.__cause__:
            error = error.__cause__
        named = set(call.replace(",", " ").split())
        topics = [note for topic, note in self._topics.items() if topic in named]
        if type(error) in _ABOUT_AN_ERROR:
            return f"{said}; {_ABOUT_AN_ERROR[type(error)]}"
        if type(error) in _ABOUT_A_TOPIC:
            causes = _since(began, [note for note in topics if note.error is type(error)])
            return "; ".join([said, *(causes or [_ABOUT_A_TOPIC[type(error)].format("the topic")])])
        if not isinstance(error, _SAYS_NO_CAUSE) and type(error) is not errors.KafkaError:
            return said
        brokers = _since(began, list(self._brokers.values()))
        if brokers and not isinstance(error, TimeoutError):
            # aiokafka's own words, "Unable to bootstrap" or "not ready", add nothing to these.
            return "; ".join(brokers)
        return "; ".join([said, *(_since(began, topics) + brokers or _since(began, list(self._coordinators.values())))])


def _since(began: float, notes: list[_Note]) -> list[str]:
    return sorted({note.text for note in notes if note.time >= began})[:_QUOTED]
