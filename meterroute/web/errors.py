"""Why a request is not answered, in the one shape that every path uses."""

from starlette.responses import JSONResponse, Response

STATUS = {
    "invalid": 400,
    "unauthorized": 401,
    **dict.fromkeys(("forbidden", "read_only", "cross_site"), 403),
    **dict.fromkeys(("not_found", "no_depot", "no_task", "no_worker", "no_day", "no_route"), 404),
    "method": 405,
    **dict.fromkeys(("changed", "exists", "ended", "id_reused", "not_open", "details_lost"), 409),
    "too_large": 413,
    "not_json": 415,
    "too_many": 429,
    "unavailable": 503,
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "1"}}


class RequestError(Exception):
    def __init__(self, code: str, cause: str, field: str | None = None) -> None:
        super().__init__(f"{field}: {cause}" if field else cause)
        self.code, self.field = code, field

    def response(self) -> Response:
        status = STATUS[self.code]
        return JSONResponse({"error": str(self), "code": self.code, "field": self.field}, status, _HEADERS.get(status))
