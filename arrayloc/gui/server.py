"""Listening on the loopback address."""

import os
import socket
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from threading import Thread

import uvicorn

from arrayloc.data.errors import InputError
from arrayloc.gui.guards import LOOPBACK
from arrayloc.gui.routes import make_app

USUAL_PORT = 8765


def listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return listen(0)
        cause = os.strerror(error.errno or 0)
        raise InputError(f"port {port} cannot be used: {cause}; choose another with --port") from None


def make_server(listener: socket.socket) -> uvicorn.Server:
    app = make_app(listener.getsockname()[1])
    # The page needs no websocket, so none can be opened.
    config = uvicorn.Config(
        app, ws="none", log_level="warning", proxy_headers=False, timeout_graceful_shutdown=2
    )
    return uvicorn.Server(config)


def run(port: int | None, open_browser: bool, announce: Callable[[str], None]) -> None:
    with listen(port) as listener, suppress(KeyboardInterrupt):
        server, address = make_server(listener), f"http://{LOOPBACK}:{listener.getsockname()[1]}/"
        announce(f"The page is at {address}\nLeave this window open while you use it; Ctrl+C stops it.")
        if open_browser:
            Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.run([listener])
