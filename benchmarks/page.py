"""How quickly the page answers on a synthetic catalogue: python -m benchmarks.page [EVENTS]."""

import shutil
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread
from typing import Any

from playwright.sync_api import sync_playwright

from arrayloc.gui.review_folders import ReviewFolders
from arrayloc.gui.server import listen, make_server
from tests.gui.conftest import FLAGS
from tests.gui.driving import settle, synthetic_files

# From the action, in the browser, to the first frame after its work is done.
_TIMED = """async () => {
    const start = performance.now(), frame = () => new Promise((done) => requestAnimationFrame(done));
    ACTION;
    do await frame(); while (!document.getElementById("progress").hidden);
    await frame();
    return performance.now() - start;
}"""
_ACTIONS = {
    "sort the list": 'document.querySelectorAll("#list-head button")[2].click()',
    "search": 'search.value = search.value ? "" : "past1"; search.dispatchEvent(new Event("input"))',
    "scroll the list": 'document.getElementById("list-scroll").scrollTop += 9000',
    "zoom the map": 'document.getElementById("map-out").click()',
    "next event": "next.click()",
    "switch off a pick": 'document.querySelector("#arrivals input:checked").click()',
    "fix or free the depth": 'document.getElementById("fix-depth").click()',
    "undo": "undo.click()",
}


def _once(name: str, page: Any, action: Callable[[], Any]) -> None:
    start = time.perf_counter()
    action()
    settle(page)
    print(f"{name:24}{time.perf_counter() - start:7.1f} s")


def main(n_events: int) -> None:
    files = [
        {"name": name, "mimeType": "text/csv", "buffer": each}
        for name, each in synthetic_files(n_events)[0].items()
    ]
    with TemporaryDirectory() as shelf, listen(0) as listener, sync_playwright() as playwright:
        server = make_server(listener, ReviewFolders(Path(shelf)))
        (thread := Thread(target=server.run, args=[[listener]])).start()
        try:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS).new_page()
            page.set_default_timeout(600_000)
            page.goto(f"http://127.0.0.1:{listener.getsockname()[1]}/")
            _once("read", page, lambda: page.set_input_files("#upload", files))
            _once("locate all", page, lambda: page.click("#locate"))
            _once("reload", page, page.reload)
            for name, action in _ACTIONS.items():
                times_ms = [page.evaluate(_TIMED.replace("ACTION", action)) for _ in range(8)]
                print(f"{name:24}{statistics.median(times_ms):7.0f} ms, at most {max(times_ms):.0f}")
        finally:
            server.should_exit = True
            thread.join()


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
