"""Serves the explorer. A request names a cube from the list found under PATH, never a path of its own."""

import ipaddress
import json
import socket
from collections.abc import Mapping
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import TCPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from enersweep.cube import Cube
from enersweep.explorer.views import control, page_state, selection_file
from enersweep.listing import find_cubes
from enersweep.queries.export import ENDINGS
from enersweep.report.page import STATIC, plotly_script
from enersweep_catalog.cube.reader import naming_damage
from enersweep_catalog.errors import InputError, quoted, suggest

_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data: blob:; frame-ancestors 'none'; base-uri 'none'"
)
_FILES = {
    "/": ("explorer.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/figures.js": ("figures.js", "text/javascript"),
    "/explorer.js": ("explorer.js", "text/javascript"),
}


def _is_loopback(host: str | None) -> bool:
    with suppress(ValueError):
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    return False


class Explorer(ThreadingHTTPServer):
    def __init__(self, path: str, host: str, port: int) -> None:
        self.path, self.is_private = path, _is_loopback(host)
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # the HTTP server's own would look the host's name up
        self.server_port = self.server_address[1]


def make_server(path: str, host: str = "127.0.0.1", port: int = 0) -> Explorer:
    if not find_cubes(path):
        raise InputError("there is no cube there. Give a cube, or a folder of them.")
    try:
        return Explorer(path, host, port)
    except OSError as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}. Choose another --port.") from None


class _Handler(BaseHTTPRequestHandler):
    server: Explorer

    def do_GET(self) -> None:
        address = urlsplit(self.path)
        # A page on another site could otherwise read the cubes by pointing its own name at this machine.
        if self.server.is_private and not _is_loopback(
            self.headers.get("Host", "").rpartition(":")[0].strip("[]") or self.headers.get("Host")
        ):
            self._send(b"Open the explorer at 127.0.0.1 or localhost.", "text/plain", HTTPStatus.FORBIDDEN)
        elif address.path in _FILES:
            self._send((STATIC / _FILES[address.path][0]).read_bytes(), _FILES[address.path][1])
        elif address.path == "/plotly.js":
            self._send(plotly_script().encode(), "text/javascript")
        elif address.path == "/view":
            self._send(
                json.dumps(self._state(dict(parse_qsl(address.query))), allow_nan=False).encode(), "application/json"
            )
        elif address.path == "/download":
            self._download(dict(parse_qsl(address.query)))
        else:
            self._send(b"No such page.", "text/plain", HTTPStatus.NOT_FOUND)

    def _cube(self, cubes: Mapping[str, str], asked: Mapping[str, str]) -> tuple[str, Cube]:
        name = asked.get("cube") or next(iter(cubes), "")
        if name not in cubes:
            raise InputError(f"no cube {quoted(name)}. {suggest(name, cubes)}")
        return name, Cube(cubes[name])

    def _state(self, asked: Mapping[str, str]) -> dict[str, Any]:
        cubes: dict[str, str] = {}
        try:
            cubes = find_cubes(self.server.path)
            name, cube = self._cube(cubes, asked)
            with naming_damage():
                return page_state(name, list(cubes), cube, asked)
        except InputError as error:
            return {"problem": str(error), "controls": [control("cube", "Cube", "", list(cubes), "choose one")]}

    def _download(self, asked: Mapping[str, str]) -> None:
        try:
            with naming_damage():
                content = selection_file(self._cube(find_cubes(self.server.path), asked)[1], asked)
        except InputError as error:
            self._send(str(error).encode(), "text/plain", HTTPStatus.BAD_REQUEST)
            return
        ending = ENDINGS.get(kind := asked.get("format", "csv"), kind)  # by now known to be one of the formats
        self._send(content, "application/octet-stream", saved_as=f"selection.{ending}")

    def _send(self, content: bytes, kind: str, status: HTTPStatus = HTTPStatus.OK, saved_as: str = "") -> None:
        headers = {
            "Content-Type": kind + "; charset=utf-8" * kind.startswith("text"),
            "Content-Length": str(len(content)),
            "Content-Security-Policy": _POLICY,
            "X-Content-Type-Options": "nosniff",
            "Cross-Origin-Resource-Policy": "same-origin",
            **({"Content-Disposition": f'attachment; filename="{saved_as}"'} if saved_as else {}),
        }
        with suppress(ConnectionError):  # the browser has moved on
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

    def log_message(self, format: str, *args: Any) -> None:
        return
