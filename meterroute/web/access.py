"""Who is asking, and which depots they may see. Routes hold personal data, so off loopback it takes a token."""

import hmac
from collections.abc import Awaitable, Callable, Iterable
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.requests import Request
from starlette.responses import Response

from consumers.settings import Settings
from consumers.site.users import ALL_DEPOTS, User, hash_of
from meterroute.web.errors import RequestError

Endpoint = Callable[[Request], Awaitable[Response]]

_READER = User(None, "viewer", (ALL_DEPOTS,))
_DEMO_VISITOR = User("demo", "dispatcher", (ALL_DEPOTS,))
_PRIVATE = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Access:
    """An app keeps one as `state.access`. An app without one has no users."""

    def __init__(self, settings: Settings, users: Iterable[User] = (), demo: bool = False) -> None:
        self._on_loopback = is_loopback(settings.host)
        self._users = [(user.token_sha256, user) for user in users]
        self._nameless = _DEMO_VISITOR if demo else _READER
        if settings.token:
            self._users.append((hash_of(settings.token.get_secret_value().encode()), self._nameless))

    def identify(self, request: Request) -> User:
        """Raises `RequestError`."""
        if self._users:
            return self._holder_of_token(request)
        # The name is checked too, or any web page could point a name of its own at this machine and read on.
        if not (self._on_loopback and is_loopback(_host_name(request))):
            raise RequestError(
                "unauthorized", "off loopback this needs a token; start the service with METERROUTE_TOKEN set"
            )
        if request.method == "POST":
            _check_sent_by_own_page(request)
        return self._nameless

    def _holder_of_token(self, request: Request) -> User:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        given = hash_of(token.encode("latin-1"))
        # Every hash is compared, so the time says nothing of whose token it nearly was.
        holders = [user for wanted, user in self._users if hmac.compare_digest(given, wanted)]
        if not (holders and token and scheme.lower() == "bearer"):
            raise RequestError("unauthorized", "send the token as Authorization: Bearer TOKEN")
        return holders[0]


def _host_name(request: Request) -> str:
    try:
        return urlsplit(f"//{request.headers.get('host', 'localhost')}").hostname or ""
    except ValueError:
        return ""


def _check_sent_by_own_page(request: Request) -> None:
    """With no token to prove it, a request could come from any page that the browser has open."""
    origin = request.headers.get("origin")
    if origin is not None and origin.partition("://")[2] != request.headers.get("host"):
        raise RequestError("cross_site", "another site's page may not send this")
    # Another site's page cannot send this content type without asking first, and nothing here answers that.
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise RequestError("not_json", "send Content-Type: application/json")


def _identify(request: Request, settings: Settings) -> User:
    access: Access = getattr(request.app.state, "access", None) or Access(settings)
    return access.identify(request)


def guarded(endpoint: Endpoint, settings: Settings) -> Endpoint:
    """Lets a request through only if its sender may see each `depot` that its path or its query names."""

    async def checked(request: Request) -> Response:
        try:
            user = request.scope["user"] = _identify(request, settings)
            named = [request.path_params.get("depot"), *request.query_params.getlist("depot")]
            # Before anything is looked up, so that the answer is the same whether or not the depot exists.
            if not all(depot is None or user.may_see(depot) for depot in named):
                raise RequestError("forbidden", "is not one of your depots", "depot")
            response = await endpoint(request)
        except RequestError as error:
            response = error.response()
        response.headers.update(_PRIVATE)
        return response

    return checked


def user_of(request: Request) -> User:
    """Inside a guarded endpoint."""
    user: User = request.scope["user"]
    return user


def why_refused(request: Request, settings: Settings) -> str | None:
    try:
        _identify(request, settings)
    except RequestError as error:
        return str(error)
    return None
