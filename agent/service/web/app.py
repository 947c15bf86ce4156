"""The WSGI application: the routes, and the checks and headers that all of them share."""

from collections.abc import Callable, Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import structlog
from bottle import Bottle, HTTPError, HTTPResponse, request, response

from agent.service.logs import Throttle
from agent.service.web.access import Access, is_same_origin
from agent.service.web.answers import as_json, refusal
from agent.service.web.api import Api
from agent.service.web.assets import asset_types, read_asset
from agent.service.web.dashboard import Dashboard, EngineBusyError
from agent.service.web.metrics import CONTENT_TYPE, render_metrics

log = structlog.get_logger()

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors {}; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
HEADERS = [
    ("X-Content-Type-Options", "nosniff"),
    ("Referrer-Policy", "same-origin"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("Cache-Control", "no-store"),
]
PROBES = ("/healthz", "/livez")
PROBLEMS = {
    404: "there is no such path; try /, /healthz, /metrics or /api/v1/overview",
    405: "this path does not take that method; the Allow header names those that it does",
}


def make_app(dashboard: Dashboard, access: Access) -> WSGIApplication:
    app = Bottle()
    # Mistakes in the code go on to waitress, whose log is rate-limited.
    app.catchall = False
    app.default_error_handler = _routing_error
    app.add_hook("before_request", _Gate(access).check)
    app.install(_refuse_when_busy)
    Api(dashboard, access).add_to(app)
    types = asset_types()
    # An ingress serves the page from the origin of the page that frames it.
    policy = POLICY.format("'self'" if access.is_behind_ingress else "'none'")
    shared_headers = [("Content-Security-Policy", policy), *HEADERS]

    def asset(name: str = "index.html") -> HTTPResponse:
        if name not in types:
            return refusal(404, PROBLEMS[404])
        return HTTPResponse(read_asset(name), headers={"Content-Type": types[name]})

    def healthz() -> HTTPResponse:
        health = dashboard.health()
        admitted = access.admits(request.environ.get("HTTP_AUTHORIZATION"))
        shown = health if admitted else {"status": health["status"]}
        return as_json(shown, 503 if health["status"] == "failing" else 200)

    def livez() -> HTTPResponse:
        """Fail only where a restart helps, which it does not while the broker is away."""
        is_alive = dashboard.health()["slots_closing"]
        return as_json({"alive": is_alive}, 200 if is_alive else 503)

    def scrape() -> HTTPResponse:
        body = render_metrics(dashboard, with_sensors=request.query.get("sensors") == "1")
        return HTTPResponse(body, headers={"Content-Type": CONTENT_TYPE})

    def with_headers(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        def start(status: str, headers: list[tuple[str, str]], *error: Any) -> Any:
            return start_response(status, headers + shared_headers, *error)

        body: Iterable[bytes] = app(environ, start)
        return body

    app.route(["/", "/static/<name>"], "GET", asset)
    app.route("/healthz", "GET", healthz)
    app.route("/livez", "GET", livez)
    app.route("/metrics", "GET", scrape)
    return with_headers


class _Gate:
    def __init__(self, access: Access) -> None:
        self._access = access
        self._throttle = Throttle()

    def check(self) -> None:
        header = request.environ.get
        host = header("HTTP_HOST")
        authorization = header("HTTP_AUTHORIZATION")
        if not self._access.knows_peer(header("REMOTE_ADDR", "")):
            self._note("not_ingress")
            raise refusal(403, "web_ingress is set, so only that proxy is answered")
        if not self._access.knows_host(host):
            self._note("unknown_host", host=host[:100], remedy="if it is yours, set web_hosts")
            raise refusal(403, "unknown host name; if it is this machine's, add it to web_hosts")
        reads = request.method in ("GET", "HEAD")
        # The server lets X-Forwarded-Host through only behind an ingress.
        hosts = host, header("HTTP_X_FORWARDED_HOST")
        if not (
            reads or is_same_origin(header("HTTP_SEC_FETCH_SITE"), header("HTTP_ORIGIN"), *hosts)
        ):
            self._note("other_origin")
            raise refusal(403, "a page from another origin may not change anything")
        # Supervisors probe without a token, and learn nothing but the status.
        if request.path not in PROBES and not self._access.admits(authorization):
            # A browser's first request never has a login, and that is no news.
            if authorization:
                self._note("wrong_token")
            answer = refusal(401, "give web_token as a bearer token, or as any user's password")
            answer.set_header("WWW-Authenticate", 'Basic realm="hubtrust"')
            raise answer
        if not reads and self._access.only_reads(authorization):
            self._note("read_token")
            raise refusal(403, "this token only reads; a reset needs web_token")

    def _note(self, kind: str, **details: str) -> None:
        if (fields := self._throttle.admit(kind)) is not None:
            client = request.environ.get("REMOTE_ADDR")
            log.warning("web_refused", kind=kind, client=client, **details, **fields)


def _refuse_when_busy(route: Callable[..., HTTPResponse]) -> Callable[..., HTTPResponse]:
    def guarded(**arguments: str) -> HTTPResponse:
        try:
            return route(**arguments)
        except EngineBusyError as error:
            return refusal(503, str(error))

    return guarded


def _routing_error(error: HTTPError) -> bytes:
    response.content_type = "application/json"
    body: bytes = refusal(error.status_code, PROBLEMS.get(error.status_code, "bad request")).body
    return body
