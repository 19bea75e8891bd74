"""An OAuth token endpoint on loopback, which also serves the keys by which a broker checks its tokens."""

import base64
import json
import ssl
import threading
import time
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote_plus

import jwt
from cryptography.hazmat.primitives.asymmetric import rsa

NAME, AUDIENCE = "test-issuer", "kafka"
CLIENT_SECRET = "cl1ent s3cret:+%/é"
_KEY = rsa.generate_private_key(public_exponent=65537, key_size=2048)


def signed(seconds=600, audience=AUDIENCE):
    now = time.time()
    claims = {"sub": "service", "iss": NAME, "aud": audience, "iat": int(now), "exp": round(now + seconds)}
    return jwt.encode(claims | {"jti": uuid.uuid4().hex}, _KEY, "RS256", headers={"kid": "1"})


class Issuer:
    def __init__(self, certificate=None):
        self.seconds, self.secret, self.takes_header, self.is_down = 600, CLIENT_SECRET, True, False
        self.granted = []
        """The form of each request that got a token, with that token."""
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.issuer = self
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            certificate.configure_cert(context)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def grant(self, form, header):
        client = (form.get("client_id"), form.get("client_secret"))
        if header and self.takes_header:
            client = tuple(map(unquote_plus, base64.b64decode(header.removeprefix("Basic ")).decode().split(":")))
        if self.is_down:
            return 503, {}
        if client != ("meterroute", self.secret) or form["grant_type"] != "client_credentials":
            return 401, {"error": "invalid_client", "error_description": f"unknown: {client}"}
        if form.get("scope") == "unknown":
            return 400, {"error": "invalid_scope"}
        token = signed(self.seconds, form.get("audience", AUDIENCE))
        self.granted.append(form | {"token": token})
        return 200, {"access_token": token, "token_type": "Bearer", "expires_in": self.seconds}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        key = jwt.algorithms.RSAAlgorithm.to_jwk(_KEY.public_key(), as_dict=True)
        self._answer(200, {"keys": [key | {"kid": "1", "alg": "RS256"}]})

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        found = self.path == "/token"
        self._answer(*self.server.issuer.grant(form, self.headers["Authorization"]) if found else (404, {}))

    def _answer(self, status, body):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass
