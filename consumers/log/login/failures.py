"""What it means when a connection fails before the broker's first answer."""

import socket
import ssl

from consumers.errors import brief
from consumers.log.login import LoginFailed, Unreachable
from consumers.settings.kafka import KafkaSettings, variable


def not_connected(address: str, error: Exception, settings: KafkaSettings, has_connected: bool) -> LoginFailed:
    """Once the protocol has worked, a broker that hangs up is stopping, or is cut off behind a proxy."""
    protocol, mend = settings.kafka_security, f"check the port, or set {variable('security')} to"
    has_tls = protocol.endswith("SSL")
    # aiokafka's errors are RuntimeErrors, as is uvloop's for a connection that was reset.
    hung_up_on_request = isinstance(error, RuntimeError)
    hung_up_on_handshake = has_tls and isinstance(error, ssl.SSLError | ConnectionResetError | BrokenPipeError)
    if isinstance(error, ssl.SSLCertVerificationError):
        said = f"certificate verify failed: {error.verify_message.rstrip('.')}"
        advice = "use a name that is in it" if "mismatch" in said else f"check its dates, and {variable('ca_file')}"
        return LoginFailed(f"{address} shows a certificate that is not trusted ({said}); {advice}")
    # TLS 1.3 tells a client that its certificate is refused only after the handshake.
    refused_us = has_tls and (hung_up_on_request or (isinstance(error, ssl.SSLError) and "ALERT" in str(error)))
    if refused_us and (settings.kafka_cert_file or not has_connected):
        cause = "does not accept the" if settings.kafka_cert_file else "wants a"
        return LoginFailed(
            f"{address} ended the TLS session, perhaps because it {cause} client certificate; "
            f"check {variable('cert_file')}, its dates and its issuer"
        )
    if has_connected and (hung_up_on_request or hung_up_on_handshake):
        return Unreachable(f"cannot reach {address} (it hangs up at once)")
    if hung_up_on_request:
        return LoginFailed(
            f"{address} hung up at the first request, so it expects TLS or has no broker behind it; "
            f"{mend} {protocol.replace('PLAINTEXT', 'SSL')}"
        )
    if hung_up_on_handshake:
        return LoginFailed(
            f"{address} did not answer the TLS handshake, so it is probably a port without TLS; "
            f"{mend} {'PLAINTEXT' if protocol == 'SSL' else 'SASL_PLAINTEXT'}"
        )
    said = "the name is not known" if isinstance(error, socket.gaierror | UnicodeError) else brief(error)
    return Unreachable(f"cannot reach {address} ({said})")
