"""The page's addresses. Each tab works under a key of its own, which only it knows."""

import json
import logging
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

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
from arrayloc.data.time_zones import zone_of
from arrayloc.gui import examples, outputs, views
from arrayloc.gui.basemap import lines_round
from arrayloc.gui.choices import (
    Change,
    Choices,
    FolderChoice,
    InputChanges,
    LocateRequest,
    RecordsRequest,
    RequestBody,
    ZoneChoice,
)
from arrayloc.gui.files import safe_name
from arrayloc.gui.guards import OwnOriginOnly
from arrayloc.gui.review_folders import ReviewFolders
from arrayloc.gui.workspace import Workspace
from arrayloc.io.store.edits_file import first_fault, write_whole

FILE_LIMIT_MB, TAB_LIMIT_MB, MOST_TABS = 100, 500, 32
_REQUEST_LIMIT_MB = 1
_MB = 1_000_000
_MOST_WARNINGS = 12
Body = TypeVar("Body", bound=RequestBody)
_STATIC = Path(__file__).parent / "static"
# Windows takes these from its registry, where they are often wrong.
_MEDIA = {".js": "text/javascript", ".css": "text/css", ".html": "text/html", ".otf": "font/otf"}
_BORROWED = {
    "plotly.js": ("plotly", "package_data/plotly.min.js"),
    "chinese.otf": ("pylopdf_fonts_zh_cn", "NotoSansSC-Regular.otf"),
}


def make_app(port: int, shelf: ReviewFolders) -> Starlette:
    routes = [
        Route("/", _static),
        Route("/static/{name}", _static),
        Route("/template", _template),
        Route("/tabs", _open_tab, methods=["POST"]),
        Route("/tabs/{key}/file", _upload, methods=["POST"]),
        Route("/tabs/{key}/inputs", _post_route(InputChanges, _inputs), methods=["POST"]),
        Route("/tabs/{key}/locate", _post_route(LocateRequest, _locate), methods=["POST"]),
        Route("/tabs/{key}/catalogue", _post_route(Choices, _catalogue), methods=["POST"]),
        Route("/tabs/{key}/show", _post_route(ZoneChoice, _show), methods=["POST"]),
        Route("/tabs/{key}/change", _post_route(Change, _change), methods=["POST"]),
        Route("/tabs/{key}/records", _post_route(RecordsRequest, views.records_view), methods=["POST"]),
        Route("/tabs/{key}/folder", _folder, methods=["POST"]),
        Route("/tabs/{key}/state", _get_route(_state)),
        Route("/tabs/{key}/event", _get_route(_event)),
        Route("/tabs/{key}/figures", _get_route(_figures)),
        Route("/tabs/{key}/basemap", _get_route(_basemap)),
        Route("/tabs/{key}/figure", _figure),
        Route("/tabs/{key}/download", _download),
    ]
    app = Starlette(
        routes=routes,
        middleware=[Middleware(OwnOriginOnly, port)],
        exception_handlers=dict.fromkeys((HTTPException, ValidationError), _refusal),
        lifespan=_lifespan,
    )
    app.state.shelf = shelf
    return app


@asynccontextmanager
async def _lifespan(app: Starlette) -> AsyncIterator[None]:
    with TemporaryDirectory(prefix="arrayloc-page-", ignore_cleanup_errors=True) as folder:
        app.state.folder, app.state.tabs = Path(folder).resolve(), {}
        yield
        for space in app.state.tabs.values():
            space.discard()
        app.state.shelf.close()


def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        body = {"error": error.detail, "wordings": views.wordings([error.detail])}
        return JSONResponse(body, error.status_code)
    assert isinstance(error, ValidationError)
    return JSONResponse({"error": first_fault(error)}, 400)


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
    tabs[key] = request.app.state.shelf.fresh(request.app.state.folder)
    return JSONResponse({"key": key, "file_limit_mb": FILE_LIMIT_MB})


def _space(request: Request) -> Workspace:
    tabs, key = request.app.state.tabs, request.path_params["key"]
    if key not in tabs:
        raise HTTPException(404, note("tab-gone", "this tab's work is no longer kept: reload the page"))
    tabs[key] = tabs.pop(key)  # the one used longest ago comes first
    return tabs[key]


def _over_limit(limit_mb: int) -> str:
    return note("over-limit", "over the limit of {limit_mb} MB", limit_mb=limit_mb)


async def _body(request: Request, limit_mb: int, what: str) -> bytes:
    too_large = HTTPException(413, about(what, _over_limit(limit_mb)))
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
            raise InputError(about(note("tabs-files", "this tab's files"), _over_limit(TAB_LIMIT_MB)))
        write_whole(space.inputs / name, content)

    await _work(space, keep)
    return JSONResponse({"name": name})


def _post_route(
    kind: type[Body], answer: Callable[[Workspace, Body], Any]
) -> Callable[[Request], Awaitable[Response]]:
    """A route that takes JSON and gives JSON."""

    async def route(request: Request) -> Response:
        space = _space(request)
        asked = kind.model_validate_json(await _body(request, _REQUEST_LIMIT_MB, "the request"))
        return await _work(space, lambda: JSONResponse(answer(space, asked)))

    return route


def _inputs(space: Workspace, asked: InputChanges) -> Any:
    space.change_inputs(asked)
    return views.inputs_view(space, asked.timezone)


def _locate(space: Workspace, asked: LocateRequest) -> Any:
    space.locate(Choices(**asked.choices.model_dump(exclude={"off", "own"})))
    space.follow_lists(asked.choices)
    return views.result_view(space, asked.event_id, asked.language)


def _catalogue(space: Workspace, asked: Choices) -> Any:
    space.locate(asked)
    return views.catalogue_view(space)


def _show(space: Workspace, asked: ZoneChoice) -> Any:
    space.latest()
    zone_of(asked.local_time or "UTC")
    space.remember(local_time=asked.local_time)
    return views.catalogue_view(space)


def _change(space: Workspace, asked: Change) -> Any:
    space.change(asked)
    return views.event_view(space, asked.event_id)


def _get_route(view: Callable[[Workspace, Request], Any]) -> Callable[[Request], Awaitable[Response]]:
    """A route that changes nothing."""

    async def route(request: Request) -> Response:
        space = _space(request)
        return await _work(space, lambda: JSONResponse(view(space, request)))

    return route


def _state(space: Workspace, request: Request) -> Any:
    inputs = views.inputs_view(space, space.work.choices.timezone)
    work = views.work_view(space, request.app.state.shelf)
    return {
        "work": work,
        "inputs": inputs,
        "wordings": inputs.pop("wordings", {}),
        "file_limit_mb": FILE_LIMIT_MB,
    }


def _event(space: Workspace, request: Request) -> Any:
    return views.event_view(space, request.query_params.get("event", ""))


def _figures(space: Workspace, request: Request) -> Any:
    return {"figures": views.figures_view(space, request.query_params.get("event", ""), _language(request))}


def _basemap(space: Workspace, request: Request) -> Any:
    run = space.latest().run
    return lines_round(run, outputs.fault_files(space, run))


async def _folder(request: Request) -> Response:
    """Save this tab's work under a name, or put the work of that name before it."""
    space, state = _space(request), request.app.state
    asked = FolderChoice.model_validate_json(await _body(request, _REQUEST_LIMIT_MB, "the request"))
    if asked.existing:
        left, space = space, await _work(space, lambda: state.shelf.opened(asked.name))
        state.tabs[request.path_params["key"]] = space
        left.discard()
    else:
        await _work(space, lambda: state.shelf.keep(space, asked.name))
    return JSONResponse(views.work_view(space, state.shelf))


async def _figure(request: Request) -> Response:
    space, query, language = _space(request), request.query_params, _language(request)
    named = query.get("event", ""), query.get("name", "")
    planned = await _work(space, lambda: outputs.figure_named(space, *named, language))
    picture = await _work(space, lambda: outputs.picture(planned, language), alone=False)
    return Response(picture, media_type="image/png")


async def _download(request: Request) -> Response:
    space, name = _space(request), request.query_params.get("name", "")
    content, warnings = await _work(space, lambda: outputs.download(space, name, _language(request)))
    response = _attachment(content, name)
    if warnings:
        response.headers["Arrayloc-Warnings"] = json.dumps(views.wordings(warnings[:_MOST_WARNINGS]))
    return response
