"""Every command and snippet that the manual shows is run, and what it says of flags and links is checked."""

import ast
import io
import os
import re
import runpy
import shlex
import shutil
import socket
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
import typer

import arrayloc
from arrayloc.cli.app import app, main
from arrayloc.io.store.settings_file import load_settings

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
}
TRANSLATED = {page: page.with_name(page.name.replace("-zh", "")) for page in PAGES if "-zh" in page.name}
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
DEMO = "arrayloc demo --out demo"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run(words):
    with pytest.raises(SystemExit) as stop:
        main(words[1:])
    assert stop.value.code == 0, words


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A reader's folder after the demo, with which several pages begin."""
    folder = tmp_path_factory.mktemp("reader")
    for name in ("examples", "configs"):
        shutil.copytree(ROOT / name, folder / name)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        run(shlex.split(DEMO))
    return folder


class Terminal(ExitStack):
    """Runs a page's commands. Those that go on running are stopped when the page ends."""

    def __init__(self):
        super().__init__()
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]  # in place of Dask's usual one, which may be someone's

    def type(self, line):
        words = shlex.split(line.replace("8786", str(self.port)))
        if words[0] == "dask":
            self.start(words, "Scheduler at:" if words[1] == "scheduler" else "Registered to:")
        elif words[:2] == ["arrayloc", "serve"]:
            address = self.start([*words, "--no-browser"], "http://").split()[-1]
            with build_opener(ProxyHandler({})).open(address) as page:
                assert b"arrayloc" in page.read()
        elif "<" in words:
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path(words[-1]).read_bytes())))
                run(words[:-2])
        elif line != DEMO:
            assert words[0] == "arrayloc", line
            run(words)

    def start(self, words, ready):
        process = self.enter_context(
            subprocess.Popen(
                [sys.executable, "-m", *words],
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                env=os.environ | {"PYTHONUNBUFFERED": "1"},
            )
        )
        self.callback(process.communicate)
        self.callback(process.terminate)
        return next(line for line in process.stdout if ready in line)


def check_set_up(line):
    """What makes an environment cannot run inside one, and is left to .ci/run."""
    if extras := re.fullmatch(r'pip install (?:\.|"\.\[(.*)\]")', line):
        known = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"][
            "optional-dependencies"
        ]
        assert not extras[1] or set(extras[1].split(",")) <= set(known), line
    elif line.startswith("pip "):  # installing from a folder of wheels
        tried = (ROOT / ".ci/try-install").read_text("utf-8")
        assert " ".join(line.split()[2:-1]) in tried, line
    else:
        assert re.search(rf"^{re.escape(line)}\b", (ROOT / ".ci/run").read_text("utf-8"), re.MULTILINE), line


@pytest.mark.parametrize("page", TRANSLATED, ids=lambda page: page.name)
def test_a_translation_says_so_and_has_the_commands_and_steps_of_its_original(page):
    chinese, english = PAGES[page], PAGES[TRANSLATED[page]]
    assert "model-translated" in chinese
    assert BLOCK.findall(chinese) == BLOCK.findall(english) != []
    assert re.findall(r"^#+ \d?", chinese, re.MULTILINE) == re.findall(r"^#+ \d?", english, re.MULTILINE)
    assert set(re.findall("--[a-z-]+", chinese)) - set(re.findall("--[a-z-]+", english)) <= {"--language"}
    assert set(re.findall("--[a-z-]+", english)) <= set(re.findall("--[a-z-]+", chinese))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page not in TRANSLATED], ids=lambda page: page.name
)
def test_a_pages_commands_and_snippets_run(page, folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert not re.search(r"^ {4}\S", BLOCK.sub("", PAGES[page]), re.MULTILINE), "fence it, so that it is run"
    with Terminal() as terminal:
        for language, code in BLOCK.findall(PAGES[page]):
            lines = code.replace("\\\n", "").splitlines()
            if language == "console":
                for line in (line[2:] for line in lines if line.startswith("$ ")):
                    terminal.type(line)
            elif language == "python":
                exec(code, {})
            elif language == "toml":
                load_settings(tomllib.loads(code))
            elif language == "sh":
                for line in lines:
                    check_set_up(line.partition("#")[0].strip())
            elif language == "bat":  # after making an environment, as the workflow does it on Windows
                workflow = (ROOT / ".github/workflows/test.yml").read_text("utf-8")
                assert [line for line in lines[2:] if f"python -m {line}\n" not in workflow] == []
            else:
                assert language == "text"
                assert not re.search(r"^(\$ |arrayloc )", code, re.MULTILINE)
    written = re.findall(r"--out (\S+)", PAGES[page])
    for path in re.findall(r"`([\w-]+/[\w/.-]+)`", PAGES[page]):
        assert path.split("/")[0] not in written or Path(path).exists(), path


def anchors(text):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_a_pages_links_and_files_exist(page):
    for link in re.findall(r'(?:\]\(|src=")(?!https://)([^)"]+)', BLOCK.sub("", PAGES[page])):
        name, _, anchor = link.partition("#")
        target = (page.parent / name).resolve() if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target.read_text(encoding="utf-8")), link
    for path in re.findall(
        r"[` ]((?:examples|configs|tests|tools|docs|\.ci|\.github)/[\w/.-]*)`", PAGES[page]
    ):
        assert (ROOT / path).exists(), path
    for module in re.findall(r"python -m ([\w.]+)", PAGES[page]):
        assert find_spec(module), module


def test_the_readme_lists_every_page():
    contents = PAGES[ROOT / "README.md"].partition("## Documentation")[2]
    assert set(re.findall(r"\(docs/(.*?)\)", contents)) == {page.name for page in PAGES} - {"README.md"}


def test_the_flags_in_the_manual_are_those_of_the_commands():
    group = typer.main.get_command(app)
    parameters = [each for command in (group, *group.commands.values()) for each in command.params]
    flags = {flag for each in parameters for flag in (*each.opts, *each.secondary_opts) if flag[0] == "-"}
    text = re.sub(
        r"^(\$ dask|pip|pytest) .*|`xcode-select .*?`", "", "".join(PAGES.values()), flags=re.MULTILINE
    )
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text)) == flags | {"--help"}


@pytest.mark.parametrize("name", ["errors.md", "cluster.md"])
def test_the_messages_quoted_are_the_programs(name):
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.glob("arrayloc/**/*.py")]
    said = "\n".join(str(n.value) for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Constant))
    rows = PAGES[ROOT / "docs" / name].partition(" says | ")[2]
    quoted = re.findall("`(.*?)`", "".join(re.findall(r"^\| (`.*?) \|", rows, re.MULTILINE)))
    assert quoted
    assert [words for words in quoted if words not in said] == []


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_an_example_locates_its_events(script, folder, monkeypatch):
    monkeypatch.chdir(folder)
    result = runpy.run_path(str(script))["result"]
    assert result.n_located == len(result.events) > 0


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.toml")), ids=lambda path: path.name)
def test_a_config_changes_something(path):
    assert load_settings(path) != arrayloc.Settings()


def test_the_page_of_settings_is_current():
    assert PAGES[ROOT / "docs/settings.md"] == runpy.run_path(str(ROOT / "docs/make_settings.py"))["page"]()


def test_every_public_name_and_column_is_documented():
    text = "".join(PAGES.values())
    result = arrayloc.locate(ROOT / "examples/picks.csv", ROOT / "examples/stations.csv")
    for name in (*arrayloc.__all__, *result.events, *result.arrivals):
        assert re.search(rf"`{name}[`(]", text), name
