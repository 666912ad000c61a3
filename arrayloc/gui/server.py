"""Listening on the loopback address."""

import socket
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Thread

import uvicorn
from platformdirs import user_documents_path

from arrayloc.data.errors import input_error
from arrayloc.data.notes import note
from arrayloc.gui.guards import LOOPBACK
from arrayloc.gui.review_folders import ReviewFolders
from arrayloc.gui.routes import make_app
from arrayloc.gui.workspace import Workspace

USUAL_PORT = 8765


def listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return listen(0)
        cause = (error.strerror or "").partition(" (while")[0]  # os.strerror knows none of Winsock's numbers
        raise input_error(
            "port-cannot-used",
            "port {port} cannot be used: {cause}; choose another with --port",
            port=port,
            cause=cause,
        ) from None


def make_server(listener: socket.socket, shelf: ReviewFolders) -> uvicorn.Server:
    app = make_app(listener.getsockname()[1], shelf)
    # The page needs no websocket, so none can be opened.
    config = uvicorn.Config(
        app, ws="none", log_level="warning", proxy_headers=False, timeout_graceful_shutdown=2
    )
    return uvicorn.Server(config)


def run(port: int | None, folder: Path | None, open_browser: bool, announce: Callable[[str], None]) -> None:
    pinned = None if folder is None else Workspace(folder.expanduser().resolve())
    shelf = ReviewFolders(user_documents_path() / "arrayloc", pinned)
    with listen(port) as listener, suppress(KeyboardInterrupt):
        server, address = make_server(listener, shelf), f"http://{LOOPBACK}:{listener.getsockname()[1]}/"
        announce(note("page-address", "The page is at {address}", address=address))
        announce(note("leave-window-open", "Leave this window open while you use it; Ctrl+C stops it."))
        if open_browser:
            Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.run([listener])
