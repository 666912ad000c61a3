"""The compile cache, on a tiny kernel in a copy of the package."""

import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from arrayloc.jit import compiled

CALLEE = "from arrayloc.jit.compiled import kernel\n{}\n\n\n@kernel\ndef {}():\n    return {}\n"
CALLER = """from arrayloc.jit.compiled import entry
from arrayloc.inner.near import near
{imports}


@entry
def total():
    return near() + {more}
"""
SCRIPT = "from arrayloc.outer import total; print(total(), sum(total.stats.cache_hits.values()))"
COMPILED, FROM_CACHE = 0, 1


class Copy:
    """`total` calls `near` in another file, and that calls `far` in a third."""

    def __init__(self, folder):
        self.site, self.cache = folder / "site", folder / "cache"
        self.package = self.site / "arrayloc"
        (self.package / "inner").mkdir(parents=True)
        shutil.copytree(Path(compiled.__file__).parent, self.package / "jit")
        self.write("__init__", "")
        self.write("inner/__init__", "")
        self.write("inner/far", CALLEE.format("", "far", 1))
        self.write("inner/near", CALLEE.format("from arrayloc.inner.far import far", "near", "far() + 10"))
        self.write("outer", CALLER.format(imports="", more=100))

    def write(self, module, source):
        """Undated, as an installer may leave it, so that only its content can show a change."""
        (path := self.package / f"{module}.py").write_text(source)
        os.utime(path, (10**9, 10**9))

    def run(self):
        env = os.environ | {"ARRAYLOC_CACHE": str(self.cache), "PYTHONDONTWRITEBYTECODE": "1"}
        ran = subprocess.run(
            [sys.executable, "-c", SCRIPT],
            cwd=self.site,
            env=env,
            capture_output=True,
            text=True,
            check=False,
        )
        assert ran.returncode == 0, ran.stderr
        return tuple(map(int, ran.stdout.split()))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def copy(tmp_path):
    yield Copy(tmp_path)
    for path in tmp_path.rglob("*"):
        path.chmod(path.stat().st_mode | stat.S_IWUSR)


def test_a_read_only_install_is_cached_until_a_callees_callee_changes(copy):
    for path in (copy.site, *copy.site.rglob("*")):
        path.chmod(path.stat().st_mode & ~0o222)
    before = contents(copy.site)
    assert (copy.run(), copy.run()) == ((111, COMPILED), (111, FROM_CACHE))
    assert contents(copy.site) == before  # root could have written there

    (copy.package / "inner/far.py").chmod(0o644)
    copy.write("inner/far", CALLEE.format("", "far", 2))
    assert copy.run() == (112, COMPILED)


def test_a_run_needs_no_cache_folder(copy):
    copy.cache.write_text("a file, in which not even root can make a folder")
    before = contents(copy.site.parent)
    assert copy.run() == (111, COMPILED)
    assert contents(copy.site.parent) == before


def test_a_change_is_seen_however_it_is_imported(copy):
    imports = (
        "from arrayloc.inner import (\n    listed,\n)\n"
        "from arrayloc.inner import renamed as other\n"
        "from arrayloc.inner import VALUE"
    )
    copy.write("outer", CALLER.format(imports=imports, more="listed.VALUE + other.VALUE + VALUE"))
    modules = ("inner/listed", "inner/renamed", "inner/__init__")
    for module in modules:
        copy.write(module, "VALUE = 0")
    assert copy.run() == (11, COMPILED)
    for n_changed, module in enumerate(modules, 1):
        copy.write(module, "VALUE = 1")
        assert copy.run() == (11 + n_changed, COMPILED), module


def test_damaged_cache_files_are_made_again(copy):
    copy.run()
    for pattern in ("*.nbc", "*.nbi"):  # the code, and its index
        for path in copy.cache.rglob(pattern):
            path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        assert copy.run() == (111, COMPILED)
    assert copy.run() == (111, FROM_CACHE)


def test_the_package_imports_itself_only_as_the_digest_can_follow():
    for path in Path(compiled.__file__).parents[1].rglob("*.py"):
        source = "\n" + path.read_text(encoding="utf-8")
        assert "\nimport arrayloc" not in source, path
        assert "\nfrom ." not in source, path
