"""The page's addresses. Each tab works under a key of its own, which only it knows."""

import logging
import secrets
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from arrayloc.data.errors import ArraylocError, InputError
from arrayloc.data.notes import about, note
from arrayloc.gui import examples, outputs, views
from arrayloc.gui.choices import Locating, Sorting
from arrayloc.gui.files import safe_name
from arrayloc.gui.guards import OwnOriginOnly
from arrayloc.gui.workspace import Workspace

FILE_LIMIT_MB, TAB_LIMIT_MB, MOST_TABS = 100, 500, 32
_REQUEST_LIMIT_MB = 1
_MB = 1_000_000
_STATIC = Path(__file__).parent / "static"
# Windows takes these from its registry, where they are often wrong.
_MEDIA = {".js": "text/javascript", ".css": "text/css", ".html": "text/html", ".otf": "font/otf"}
_BORROWED = {
    "plotly.js": ("plotly", "package_data/plotly.min.js"),
    "chinese.otf": ("pylopdf_fonts_zh_cn", "NotoSansSC-Regular.otf"),
}


def make_app(port: int) -> Starlette:
    routes = [
        Route("/", _static),
        Route("/static/{name}", _static),
        Route("/template", _template),
        Route("/tabs", _open_tab, methods=["POST"]),
        Route("/tabs/{key}/file", _upload, methods=["POST"]),
        Route("/tabs/{key}/inputs", _inputs, methods=["POST"]),
        Route("/tabs/{key}/locate", _locate, methods=["POST"]),
        Route("/tabs/{key}/figure", _figure),
        Route("/tabs/{key}/download", _download),
    ]
    return Starlette(
        routes=routes,
        middleware=[Middleware(OwnOriginOnly, port)],
        exception_handlers=dict.fromkeys((HTTPException, ValidationError), _refusal),
        lifespan=_lifespan,
    )


@asynccontextmanager
async def _lifespan(app: Starlette) -> AsyncIterator[None]:
    with TemporaryDirectory(prefix="arrayloc-page-", ignore_cleanup_errors=True) as folder:
        app.state.folder, app.state.tabs = Path(folder).resolve(), {}
        yield


def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        body = {"error": error.detail, "wordings": views.wordings([error.detail])}
        return JSONResponse(body, error.status_code)
    return JSONResponse({"error": str(error)}, 400)


def _static(request: Request) -> Response:
    name = request.path_params.get("name", "index.html")
    path = {path.name: path for path in _STATIC.iterdir()}.get(name)
    if name in _BORROWED and (package := find_spec(_BORROWED[name][0])) and package.origin:
        path = Path(package.origin).parent / _BORROWED[name][1]
    if path is None:
        raise HTTPException(404)
    return FileResponse(path, media_type=_MEDIA.get(path.suffix))


def _language(request: Request) -> str:
    return "zh" if request.query_params.get("language") == "zh" else "en"


def _attachment(content: bytes, name: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{safe_name(name)}"'}
    return Response(content, headers=headers, media_type="application/octet-stream")


def _template(request: Request) -> Response:
    return _attachment(examples.template(_language(request)), "template.xlsx")


async def _open_tab(request: Request) -> Response:
    tabs, key = request.app.state.tabs, secrets.token_urlsafe()
    if len(tabs) >= MOST_TABS:
        tabs.pop(next(iter(tabs))).discard()
    tabs[key] = Workspace(request.app.state.folder / secrets.token_hex(8))
    return JSONResponse({"key": key, "file_limit_mb": FILE_LIMIT_MB})


def _space(request: Request) -> Workspace:
    tabs, key = request.app.state.tabs, request.path_params["key"]
    if key not in tabs:
        raise HTTPException(404, note("tab-gone", "this tab's work is no longer kept: reload the page"))
    tabs[key] = tabs.pop(key)  # the one used longest ago comes first
    return tabs[key]


async def _body(request: Request, limit_mb: int, what: str) -> bytes:
    too_large = HTTPException(
        413, about(what, note("over-limit", "over the limit of {limit_mb} MB", limit_mb=limit_mb))
    )
    if int(request.headers.get("content-length", 0)) > limit_mb * _MB:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit_mb * _MB:
            raise too_large
    return bytes(body)


async def _work(space: Workspace, job: Callable[[], Any], alone: bool = True) -> Any:
    """In a thread, so that other tabs are answered meanwhile."""

    def run() -> Any:
        if not alone:
            return job()
        with space.lock:
            return job()

    try:
        return await run_in_threadpool(run)
    except ArraylocError as error:
        raise HTTPException(422, space.plain(error.note)) from None
    except Exception as error:
        logging.getLogger(__name__).exception("The page's work failed")
        raise HTTPException(500, space.plain(f"a fault in arrayloc: {error!r}")) from None


async def _upload(request: Request) -> Response:
    space, name = _space(request), safe_name(request.query_params.get("name", ""))
    content = await _body(request, FILE_LIMIT_MB, name)

    def keep() -> None:
        held = sum(path.stat().st_size for path in space.inputs.iterdir() if path.name != name)
        if held + len(content) > TAB_LIMIT_MB * _MB:
            raise InputError(f"this tab's files: over the limit of {TAB_LIMIT_MB} MB")
        space.result = None
        (space.inputs / name).write_bytes(content)

    await _work(space, keep)
    return JSONResponse({"name": name})


async def _inputs(request: Request) -> Response:
    space = _space(request)
    asked = Sorting.model_validate_json(await _body(request, _REQUEST_LIMIT_MB, "the request"))

    def understand() -> Response:
        space.sort(asked)
        return JSONResponse(views.inputs_view(space, asked.timezone))

    return await _work(space, understand)


async def _locate(request: Request) -> Response:
    space = _space(request)
    asked = Locating.model_validate_json(await _body(request, _REQUEST_LIMIT_MB, "the request"))

    def locate() -> Response:
        space.locate(asked.choices, asked.event_id)
        return JSONResponse(views.result_view(space, asked.event_id, asked.language))

    return await _work(space, locate)


async def _figure(request: Request) -> Response:
    space, query = _space(request), request.query_params

    def draw() -> bytes:
        result = outputs.latest(space, _language(request))
        return outputs.picture(result, query.get("event", ""), query.get("name", ""))

    return Response(await _work(space, draw, alone=False), media_type="image/png")


async def _download(request: Request) -> Response:
    space, name = _space(request), request.query_params.get("name", "")
    return _attachment(await _work(space, lambda: outputs.download(space, name, _language(request))), name)
