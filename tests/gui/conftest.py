import shutil
from threading import Thread

import pytest

from tests.gui.driving import answer, asking, drop, new_tab, settle
from tests.gui.reviewing import CHOICES, FILES

FLAGS = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--enable-unsafe-swiftshader"),
)
COMPILING_MS = 180_000


@pytest.fixture(scope="session")
def listener():
    pytest.importorskip("uvicorn", reason='the page needs its extra: pip install ".[page]"')
    from arrayloc.gui.server import listen

    with listen(0) as listener:
        yield listener


@pytest.fixture(scope="session")
def server(listener, tmp_path_factory):
    from arrayloc.gui.review_folders import ReviewFolders
    from arrayloc.gui.server import make_server

    server = make_server(listener, ReviewFolders(tmp_path_factory.mktemp("shelf")))
    thread = Thread(target=server.run, args=[[listener.dup()]], daemon=True)
    thread.start()
    yield server
    server.should_exit = True
    thread.join()


@pytest.fixture(scope="session")
def port(server, listener):
    return listener.getsockname()[1]


@pytest.fixture
def ask(port):
    return asking(port)


@pytest.fixture
def tab(ask):
    return new_tab(ask)


@pytest.fixture
def located(ask, tab):
    drop(ask, tab, **FILES)
    answer(ask, f"{tab}/catalogue", CHOICES)
    return tab


@pytest.fixture
def inputs(tmp_path):
    for name, content in FILES.items():
        (tmp_path / name).write_bytes(content)
    return {name.removesuffix(".csv"): tmp_path / name for name in FILES}


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("the page's browser tests need chromium on PATH (on Debian: apt-get install chromium)")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def page(browser, port):
    """Every test also shows that nothing is asked of another origin, and that no script fails."""
    address, asked, faults = f"http://127.0.0.1:{port}/", [], []
    with browser.new_context(locale="en-GB", viewport={"width": 1400, "height": 900}) as context:
        context.set_default_timeout(COMPILING_MS)
        context.on("request", lambda request: asked.append(request.url))
        context.on("weberror", lambda fault: faults.append(str(fault.error)))
        context.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        page = context.new_page()
        page.goto(address)
        settle(page)
        yield page
    assert [url for url in asked if not url.removeprefix("blob:").startswith((address, "data:"))] == []
    assert faults == []
