"""Logs, as lines of JSON on standard error."""

import logging
import sys

import structlog


class _Libraries(logging.Handler):
    """Passes on what libraries log, less their arguments, which can hold records, addresses and credentials."""

    def emit(self, record: logging.LogRecord) -> None:
        log, said = structlog.get_logger(), str(record.msg)
        if record.name.startswith("aiokafka"):
            # Its other troubles reach the service as errors, and are said once. This one it would only whisper.
            if "is out of range" in said:
                log.error("records were deleted before they were read; going on from the oldest", at=str(record.args))
        elif record.levelno >= logging.WARNING:
            error = record.exc_info[0].__name__ if record.exc_info and record.exc_info[0] else None
            # aiokafka leaves the futures of a failed client unread, and asyncio reports each.
            if not (record.name == "asyncio" and ("never retrieved" in said or said.startswith("Unclosed AIOKafka"))):
                log.warning(said.partition("\n")[0], library=record.name, error=error)


def set_up_logs(level: str) -> None:
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("iso", key="time"),
            structlog.processors.JSONRenderer(),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
    logging.basicConfig(handlers=[_Libraries()], level=logging.INFO, force=True)
    logging.captureWarnings(True)
