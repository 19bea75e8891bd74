"""One broker with access rights, and a listener for each way of connecting."""

import socket

import trustme
from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    AclOperation,
    AclPermissionType,
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    ResourcePatternType,
    ResourceType,
)
from cryptography.hazmat.primitives import serialization

from benchmarks.service.processes import eventually
from benchmarks.service.servers import SHORT_SESSIONS
from meterroute.runtime.local_kafka import SHORT_LIVED, LocalKafka, free_port
from tests.secured import issuer
from tests.secured.realm import REALM

SECRET, WRONG = "s3cret-of-the-service", "wr0ng-guess"
SESSION_SECONDS = 3
DOCUMENTED_RIGHTS = [("TOPIC", "READ"), ("TOPIC", "WRITE"), ("GROUP", "READ"), ("TRANSACTIONAL_ID", "WRITE")]
_PROTOCOLS = {
    "SECURE": "SASL_SSL",
    "EXPIRING": "SASL_PLAINTEXT",
    "MUTUAL": "SSL",
    "RENEWED": "SSL",
    "MISADVERTISED": "PLAINTEXT",
}
_PACKAGE = "org.apache.kafka.common.security"


class SecuredKafka:
    """The plain listener is the administrator's. Under the prefix `t`, `service` has the rights that the docs list."""

    def __init__(self, folder, realm, keys_url):
        self.folder, self.authority, self.ca_file = folder, trustme.CA(), folder / "ca.pem"
        self.authority.cert_pem.write_to_path(self.ca_file)
        self.listeners = {name: f"127.0.0.1:{free_port()}" for name in _PROTOCOLS}
        self._unanswered = socket.socket()
        self._unanswered.bind(("127.0.0.1", 0))
        self.advertised_in_vain = f"127.0.0.1:{self._unanswered.getsockname()[1]}"
        (folder / "hosts").write_text(f"127.0.0.1 localhost {socket.gethostname()}\n")
        self.node = LocalKafka(
            folder,
            format_options=[f"--add-scram=SCRAM-SHA-{bits}=[name=service,password={SECRET}]" for bits in (256, 512)],
            java_options=[
                *SHORT_LIVED,
                f"-Djava.security.krb5.conf={realm.config}",
                f"-Djdk.net.hosts.file={folder / 'hosts'}",
                f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={keys_url}",
            ],
        )
        self.address = self.node.address
        keytab = realm.keytab("kafka/127.0.0.1", folder / "broker.keytab")
        self.node.properties = SHORT_SESSIONS | self._listening() | _logins(keytab, keys_url)
        self.node.start()
        self.admin = AdminClient({"bootstrap.servers": self.address, "log_level": 0})
        self.allow("t", *DOCUMENTED_RIGHTS)

    def close(self):
        self.node.kill()
        self._unanswered.close()

    def _keystore(self, authority, name):
        """Java takes a key only in PKCS #8, and a renewed certificate only under the same name."""
        issued = authority.issue_cert("127.0.0.1", organization_unit_name="broker")
        key = serialization.load_pem_private_key(issued.private_key_pem.bytes(), None)
        forms = (serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        (self.folder / name).write_bytes(key.private_bytes(*forms) + issued.cert_chain_pems[0].bytes())
        return self.folder / name

    def _listening(self):
        listeners = {"PLAINTEXT": self.address, **self.listeners}
        protocols = {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT", **_PROTOCOLS}
        return {
            "listeners": _joined("://", listeners | {"CONTROLLER": f"127.0.0.1:{self.node.controller_port}"}),
            "advertised.listeners": _joined("://", listeners | {"MISADVERTISED": self.advertised_in_vain}),
            "listener.security.protocol.map": _joined(":", protocols),
            "num.network.threads": 1,
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self._keystore(self.authority, "broker.pem"),
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.ca_file,
            "ssl.principal.mapping.rules": "RULE:^.*CN=([^,]*).*$/$1/,DEFAULT",
            "listener.name.mutual.ssl.client.auth": "required",
            "listener.name.expiring.connections.max.reauth.ms": 1000 * SESSION_SECONDS,
            "connection.failed.authentication.delay.ms": 0,
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS",
        }

    def allow(self, name, *rights, pattern="PREFIXED", permission="ALLOW"):
        """Rights of `service`, each a kind of resource and an operation."""
        bindings = [
            AclBinding(
                ResourceType[kind],
                name,
                ResourcePatternType[pattern],
                "User:service",
                "*",
                AclOperation[operation],
                AclPermissionType[permission],
            )
            for kind, operation in rights
        ]
        for future in self.admin.create_acls(bindings).values():
            future.result()
        # The controller answers before the broker has heard of them.
        anything = (ResourceType.ANY, name, ResourcePatternType[pattern], None, None, AclOperation.ANY)
        listed = AclBindingFilter(*anything, AclPermissionType.ANY)
        eventually(lambda: set(bindings) <= set(self.admin.describe_acls(listed).result()))

    def deny(self, name, *rights):
        self.allow(name, *rights, pattern="LITERAL", permission="DENY")

    def renew_certificate(self, authority):
        """Of the listener RENEWED."""
        file = str(self._keystore(authority, "renewed.pem"))
        name = "listener.name.renewed.ssl.keystore.location"
        entry = ConfigEntry(name, file, incremental_operation=AlterConfigOpType.SET)
        resource = ConfigResource(ResourceType.BROKER, "1", incremental_configs=[entry])
        self.admin.incremental_alter_configs([resource])[resource].result()


def _joined(sign, pairs):
    return ",".join(f"{name}{sign}{value}" for name, value in pairs.items())


def _logins(keytab, keys_url):
    modules = {
        "plain": f'{_PACKAGE}.plain.PlainLoginModule required user_service="{SECRET}";',
        "scram-sha-256": f"{_PACKAGE}.scram.ScramLoginModule required;",
        "scram-sha-512": f"{_PACKAGE}.scram.ScramLoginModule required;",
        "oauthbearer": f"{_PACKAGE}.oauthbearer.OAuthBearerLoginModule required;",
        "gssapi": "com.sun.security.auth.module.Krb5LoginModule required useKeyTab=true storeKey=true "
        f'isInitiator=false keyTab="{keytab}" principal="kafka/127.0.0.1@{REALM}";',
    }
    validator = f"{_PACKAGE}.oauthbearer.OAuthBearerValidatorCallbackHandler"
    return {
        "sasl.enabled.mechanisms": ",".join(modules).upper(),
        "listener.name.expiring.sasl.enabled.mechanisms": "SCRAM-SHA-256,GSSAPI",
        **{f"listener.name.secure.{name}.sasl.jaas.config": module for name, module in modules.items()},
        **{f"listener.name.expiring.{name}.sasl.jaas.config": modules[name] for name in ("scram-sha-256", "gssapi")},
        "listener.name.secure.oauthbearer.sasl.server.callback.handler.class": validator,
        "sasl.oauthbearer.jwks.endpoint.url": keys_url,
        "sasl.oauthbearer.expected.audience": issuer.AUDIENCE,
        "sasl.oauthbearer.expected.issuer": issuer.NAME,
        "sasl.oauthbearer.clock.skew.seconds": 0,
        "sasl.kerberos.service.name": "kafka",
    }
