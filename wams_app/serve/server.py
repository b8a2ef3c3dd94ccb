"""The local web server. Its routes serve only its own page, and are no public interface."""

import logging
import secrets
import socket
from typing import Any

import bottle
import waitress
from bottle import HTTPError, request, response

from instances.plan_writer import plan_text
from wams.errors import InputError
from wams_app.maps.layout import layout_of
from wams_app.save import design_file
from wams_app.serve.page import page_html, state_document
from wams_app.serve.session import Session
from wams_app.serve.what_if import PLAN_FILE, WhatIf

_LOOPBACK = "127.0.0.1"
_MOST_REQUEST_BYTES = 100_000
_PROGRESS_SECONDS = 0.2
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data:; connect-src 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def serve(start: WhatIf, port: int) -> None:
    """Print the page's address, and answer until Ctrl-C. Port 0 stands for any free one."""
    if not 0 <= port < 2**16:
        raise InputError(f"--port must be from 0 to 65535, not {port}")
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        reason = str(error.strerror).partition(" (")[0]
        raise InputError(
            f"cannot listen on port {port}: {reason}; without --port, a free one is taken"
        ) from None
    port, token, session = listener.getsockname()[1], secrets.token_urlsafe(24), Session(start)
    logging.getLogger("waitress").setLevel(logging.ERROR)  # or it warns whenever a request has to wait
    try:
        app = application(session, token, port)
        server = waitress.create_server(
            app, sockets=[listener], threads=8, max_request_body_size=_MOST_REQUEST_BYTES
        )
        print(f"http://{_LOOPBACK}:{port}/?token={token}", flush=True)
        logging.getLogger("wams").warning(
            "Open that address in a browser. Download what you want to keep, and then stop with Ctrl-C."
        )
        server.run()
    finally:
        session.close()
        listener.close()


def application(session: Session, token: str, port: int) -> Any:
    """The WSGI application."""
    app, layout = bottle.Bottle(), layout_of(session.state.start.problem)
    # A browser leaves out port 80. Any other name may be a stranger's, made to point here.
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")}
    actions = {"stop": session.stop, "undo": session.undo, "pin": session.pin, "unpin": session.unpin}

    def guard() -> None:
        if request.environ.get("HTTP_HOST", "").lower() not in hosts:
            raise HTTPError(403, "This server answers only to its own host name.")
        if not secrets.compare_digest(request.query.get("token", "").encode(), token.encode()):
            raise HTTPError(403, "The token is missing or wrong. Open the address that wams serve printed.")

    def add_headers() -> None:
        response.headers.update(_HEADERS)

    def error_text(error: Any) -> str:
        response.content_type = "text/plain; charset=utf-8"
        return str(error.body)

    def page() -> str:
        return page_html(session.state, layout)

    def state() -> dict[str, Any]:
        version, picture = (request.query.get(name, -1, type=int) for name in ("version", "picture"))
        seconds = _PROGRESS_SECONDS if session.state.job else 0
        return state_document(session.state_after(version, seconds), layout, picture)

    def change() -> None:
        if not isinstance(request.json, dict):
            raise HTTPError(400, "A change is a JSON object.")
        session.change(request.json)

    def download(kind: str) -> str | bytes:
        """Of the design on the map. `kind` only chooses the format, and names no path."""
        now = session.state
        response.content_type = "application/octet-stream"
        response.set_header("Content-Disposition", f'attachment; filename="what-if.{kind}"')
        if f"what-if.{kind}" == PLAN_FILE:
            return plan_text(now.shown.plan)
        if now.with_design is None:
            raise HTTPError(409, "There is no design yet.")
        return design_file(now.shown.problem, now.with_design.result, kind)

    app.add_hook("before_request", guard)
    app.add_hook("after_request", add_headers)
    app.default_error_handler = error_text
    app.route("/", "GET", page)
    app.route("/state", "GET", state)
    app.route("/what-if.<kind:re:toml|xlsx|html>", "GET", download)
    app.route("/change", "POST", change)
    for name, action in actions.items():
        app.route(f"/{name}", "POST", action)
    return app
