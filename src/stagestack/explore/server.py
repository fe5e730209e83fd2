"""The explorer's web server. It keeps no state: each request carries all its settings, and none names a file."""

import io
import logging
import socket
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, jsonify, request, send_file
from plotly.offline import get_plotlyjs
from waitress import create_server
from werkzeug.exceptions import HTTPException

from stagestack.errors import GoalError, InputError
from stagestack.explore.downloads import file_stem, machine_file, report_file
from stagestack.explore.map_view import map_view
from stagestack.explore.point_view import change_view, point_view
from stagestack.explore.settings import Case, Rig, sliders
from stagestack.explore.shown_units import shown_unit
from stagestack.explore.solve import nearest_settings
from stagestack.machine.fields import bounded

LOOPBACK = "127.0.0.1"
_MOST_BYTES = 200_000
_FOLDER = Path(__file__).parent / "static"
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    # Plotly writes its own style sheet.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@cache
def _assets() -> dict[str, tuple[bytes, str]]:
    """Every file that is served, and its type, by name."""
    own = {path.name: (path.read_bytes(), _TYPES[path.suffix]) for path in _FOLDER.iterdir() if path.suffix in _TYPES}
    return own | {"plotly.js": (get_plotlyjs().encode(), _TYPES[".js"])}


def open_server(rig: Rig, port: int = 0) -> tuple[Any, str]:
    """A Waitress server that listens on loopback but is not yet running, and its address."""
    if isinstance(port, bool) or not isinstance(port, int) or not 0 <= port <= 65535:
        raise InputError(f"port = {port}: must be a whole number between 0 and 65535")
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(f"port {port} cannot be used ({error.strerror}); name another, or none") from error
    port = listener.getsockname()[1]
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever the page's files load together
    server = create_server(create_app(rig, port), sockets=[listener], max_request_body_size=_MOST_BYTES)
    return server, f"http://{LOOPBACK}:{port}/"


def create_app(rig: Rig, port: int) -> Flask:
    """The page and the calls that it makes."""
    app = Flask(__name__, static_folder=None)
    _guard(app, port)

    def case(key: str = "settings") -> Case:
        return rig.case(_sent(key))

    @app.get("/")
    @app.get("/<name>")
    def asset(name: str = "index.html") -> Response:
        content, kind = _assets().get(name) or abort(404)
        return Response(content, mimetype=kind)

    @app.get("/api/machine")
    def machine() -> Response:
        return jsonify(
            name=rig.machine.name,
            description=rig.machine.description,
            sliders=sliders(rig),
            settings=asdict(rig.case({}).settings),
            flow_unit=shown_unit("mass_flow", rig.units)["sign"],
            file_stem=file_stem(rig),
        )

    @app.post("/api/point")
    def point() -> Response:
        return jsonify(point_view(rig, case()))

    @app.post("/api/change")
    def change() -> Response:
        return jsonify(change_view(case("pinned"), case()))

    @app.post("/api/salvage")
    def salvage() -> Response:
        settings, refused = rig.salvage(_sent("settings"))
        return jsonify(settings=asdict(settings), refused=refused)

    @app.post("/api/map")
    def whole_map() -> Response:
        return jsonify(map_view(case().machine, rig.units))

    @app.post("/api/nearest")
    def nearest() -> Response:
        spool, factor = _sent("spool"), shown_unit("mass_flow", rig.units)["factor"]
        if type(spool) is not int or not 0 <= spool < max(len(rig.machine.spool), 1):
            raise InputError("spool: there is no such spool")
        place = _number("flow", -1e9) / factor, _number("pressure_ratio", -1e9)
        spans = _number("flow_span", 1e-12) / factor, _number("pressure_ratio_span", 1e-12)
        settings = nearest_settings(case(), spool, place, spans)
        return jsonify(point_view(rig, rig.case(asdict(settings))))

    @app.post("/api/machine-file")
    def save() -> Response:
        return _download(machine_file(rig, case()), f"{file_stem(rig)}.toml")

    @app.post("/api/report")
    def report() -> Response:
        pinned = None if _sent("pinned") is None else case("pinned")
        content = report_file(rig, case(), pinned, _sent("format"))
        return _download(content, f"{file_stem(rig)}.{_sent('format')}")

    return app


def _guard(app: Flask, port: int) -> None:
    """Refuse other sites' pages, even under a name that they have pointed at loopback, and answer errors in words."""
    hosts = {name if port == 80 else f"{name}:{port}" for name in (LOOPBACK, "localhost")}

    @app.before_request
    def own_page_only() -> None:
        host = request.headers.get("Host", "").lower()
        if host not in hosts:
            abort(403, f"the explorer answers only at http://{LOOPBACK}:{port}/")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "the explorer answers only its own page")

    @app.after_request
    def with_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(InputError)
    @app.errorhandler(GoalError)
    def bad_value(error: Exception) -> tuple[Response, int]:
        return jsonify(error=str(error)), 422

    @app.errorhandler(HTTPException)
    def refused(error: HTTPException) -> tuple[Response, int]:
        words = "this case failed; the terminal says how" if error.code == 500 else error.description
        return jsonify(error=words), error.code or 500


def _sent(key: str) -> Any:
    try:
        body = request.get_json()
    except RecursionError:
        body = None
    if not isinstance(body, dict):
        raise InputError("expected a JSON object")
    return body.get(key)


def _number(key: str, least: float) -> float:
    value = _sent(key)
    try:
        return bounded(value, "ratio", least, 1e9)
    except ValueError as error:
        raise InputError(f"{key} = {str(value)[:80]}: {error}") from error


def _download(content: bytes, name: str) -> Response:
    return send_file(io.BytesIO(content), "application/octet-stream", as_attachment=True, download_name=name)
