"""An MIT Kerberos KDC on loopback. Its settings, database and tickets are all in one folder, and it asks no DNS."""

import os
import shutil
import subprocess

import pytest

from benchmarks.service.processes import eventually
from meterroute.runtime.local_kafka import free_port

REALM = "METERROUTE.TEST"
_CONFIG = """
[libdefaults]
default_realm = {realm}
dns_lookup_kdc = false
dns_lookup_realm = false
dns_uri_lookup = false
dns_canonicalize_hostname = false
rdns = false
qualify_shortname = ""
udp_preference_limit = 1

[realms]
{realm} = {{
    kdc = 127.0.0.1:{port}
    kdc_listen = 127.0.0.1:{port}
    kdc_tcp_listen = 127.0.0.1:{port}
    database_name = {folder}/principal
    key_stash_file = {folder}/stash
    acl_file = {folder}/acl
}}

[logging]
default = FILE:{folder}/kdc.log
"""


def need(program):
    found = shutil.which(program) or shutil.which(program, path="/usr/sbin")
    return found or pytest.skip(f"THE SECURITY TESTS DID NOT RUN: {program} is not installed")


class Realm:
    def __init__(self, folder):
        self.folder, self.config = folder, folder / "krb5.conf"
        self.config.write_text(_CONFIG.format(realm=REALM, port=free_port(), folder=folder))
        self.environment = {
            "KRB5_CONFIG": str(self.config),
            "KRB5_KDC_PROFILE": str(self.config),
            "KRB5CCNAME": f"FILE:{folder}/no-tickets",
            "KRB5_CLIENT_KTNAME": f"FILE:{folder}/no-keytab",
        }
        self._run("kdb5_util", "create", "-s", "-P", "master", "-r", REALM)
        self.start()

    @property
    def log(self):
        file = self.folder / "kdc.log"
        return file.read_text() if file.exists() else ""

    def start(self):
        starts = self.log.count("commencing operation")
        self._kdc = subprocess.Popen(
            [need("krb5kdc"), "-n"], env=os.environ | self.environment, stderr=subprocess.DEVNULL
        )
        eventually(lambda: self.log.count("commencing operation") > starts, explain=lambda: self.log)

    def stop(self):
        self._kdc.kill()
        self._kdc.wait()

    def _run(self, program, *arguments):
        subprocess.run([need(program), *arguments], env=os.environ | self.environment, check=True, capture_output=True)

    def keytab(self, principal, file, ticket_seconds=3600):
        """Gives the principal a new key, so that any older keytab of it stops working."""
        self._run("kadmin.local", "-q", f"addprinc -randkey {principal}")
        self._run("kadmin.local", "-q", f'modprinc -maxlife "{ticket_seconds} seconds" {principal}')
        file.unlink(missing_ok=True)
        self._run("kadmin.local", "-q", f"ktadd -k {file} {principal}")
        return file

    def kinit(self, principal, keytab, cache):
        self._run("kinit", "-k", "-t", str(keytab), "-c", f"FILE:{cache}", principal)
