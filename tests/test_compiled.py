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
UNTESTED = "import numba; numba.__version__ += '.post1'"
with_internals = pytest.mark.skipif(
    not compiled.USES_INTERNALS, reason="this numba is used by its public API"
)


class Copy:
    """`total` calls `near` in another file, and that calls `far` in a third."""

    def __init__(self, folder):
        self.first = ""  # what each script begins with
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

    def start(self, script, checked=False):
        env = os.environ | {"ARRAYLOC_CACHE": str(self.cache), "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.run(
            [sys.executable, "-c", f"{self.first}\n{script}"],
            cwd=self.site,
            env=env | {"NUMBA_BOUNDSCHECK": str(int(checked))},
            capture_output=True,
            text=True,
            check=False,
        )

    def run(self, before="", checked=False, n_warnings=0):
        ran = self.start(f"{before}\n{SCRIPT}", checked)
        assert ran.returncode == 0, ran.stderr
        assert ran.stderr.count("UserWarning: arrayloc cannot keep its compiled code") == n_warnings
        return tuple(map(int, ran.stdout.split()))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def copy(tmp_path):
    yield Copy(tmp_path)
    for path in tmp_path.rglob("*"):
        path.chmod(path.stat().st_mode | stat.S_IWUSR)


@pytest.fixture(params=["", UNTESTED], ids=["this numba", "an untested numba"])
def any_numba(copy, request):
    copy.first = request.param


@pytest.mark.usefixtures("any_numba")
def test_a_read_only_install_is_cached_until_a_callees_callee_changes(copy):
    for path in (copy.site, *copy.site.rglob("*")):
        path.chmod(path.stat().st_mode & ~0o222)
    before = contents(copy.site)
    assert (copy.run(), copy.run()) == ((111, COMPILED), (111, FROM_CACHE))
    assert contents(copy.site) == before  # root could have written there

    (copy.package / "inner/far.py").chmod(0o644)
    copy.write("inner/far", CALLEE.format("", "far", 2))
    assert copy.run() == (112, COMPILED)


@pytest.mark.usefixtures("any_numba")
def test_a_run_needs_no_cache_folder(copy):
    copy.cache.write_text("a file, in which not even root can make a folder")
    before = contents(copy.site.parent)
    assert copy.run(n_warnings=1) == (111, COMPILED)
    assert contents(copy.site.parent) == before


@pytest.mark.usefixtures("any_numba")
def test_a_filled_cache_is_used_though_it_cannot_be_written(copy):
    assert copy.run() == (111, COMPILED)
    before = contents(copy.cache)
    # Permissions would not stop root.
    read_only = "from arrayloc.jit import cache; cache._is_writable = lambda _: False"
    assert copy.run(read_only) == (111, FROM_CACHE)
    assert contents(copy.cache) == before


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


@with_internals
def test_damaged_cache_files_are_made_again(copy):
    copy.run()
    for pattern in ("*.nbc", "*.nbi"):  # the code, and its index
        for path in copy.cache.rglob(pattern):
            path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        assert copy.run() == (111, COMPILED)
    assert copy.run() == (111, FROM_CACHE)


def test_code_that_checks_bounds_is_cached_apart(copy):
    found = [copy.run(checked=checked)[1] for checked in (False, True, False, True)]
    assert found == [COMPILED, COMPILED, FROM_CACHE, FROM_CACHE]


def test_bounds_checking_covers_the_lanes(copy):
    source = """import numpy as np
from arrayloc.jit import compiled, lanes

@compiled.entry
def read(floats, table, row, column, index):
    pair = lanes.gather_pairs(table, lanes.broadcast(index), 1)
    return lanes.total(lanes.load_at(floats, (row, column)) + pair[1])

for at in [(1, 2, 7), (1, 3, 7), (0, 3, 7), (2, 0, 7), (0, -1, 7), (1, 2, 8), (1, 2, -2)]:
    try:
        print(read(np.ones((2, 10)), np.ones(10, np.float32), *at))
    except IndexError:
        print("caught")
"""
    copy.write("beyond", source)
    assert copy.start("import arrayloc.beyond", checked=True).stdout.split() == ["16.0"] + ["caught"] * 6


@with_internals
def test_a_cache_that_cannot_be_read_back_gives_one_warning(copy):
    change = "from numba.core.caching import FunctionCache; FunctionCache._load_overload = lambda: None"
    assert copy.run(change, n_warnings=1) == (111, COMPILED)


def test_an_untested_numba_is_used_by_its_public_api_alone(copy):
    copy.first = UNTESTED
    shutil.rmtree(copy.package / "jit/internals")
    assert (copy.run(), copy.run()) == ((111, COMPILED), (111, FROM_CACHE))


def test_the_package_imports_itself_only_as_the_digest_can_follow():
    for path in Path(compiled.__file__).parents[1].rglob("*.py"):
        source = "\n" + path.read_text(encoding="utf-8")
        assert "\nimport arrayloc" not in source, path
        assert "\nfrom ." not in source, path


OWN_CODE = """import gc, re, numba, numpy as np

def work(n):
    values = np.linspace(0.1, 3.0, n)
    return np.sort(np.sqrt(values) / np.ones(n).cumsum()).sum() + np.median(values) + min(n, 2.5)

def listed(n):
    if n < 0:
        raise ValueError("negative")
    return sum([each * each for each in range(n)])

{ours}
own = numba.njit(work)
print(repr(own(9)), numba.njit(listed)(4), gc.isenabled())
# Names hold counters of the functions compiled so far.
code = own.inspect_asm(own.signatures[0])
print(*sorted(re.findall(r"(?m)^\\t([a-z]\\w+)", code)))
"""


@pytest.mark.usefixtures("any_numba")
def test_a_users_function_gets_the_same_machine_code_with_and_without_ours(copy):
    ours = "from arrayloc.jit import compiled, lanes; compiled.entry(work)(9)"
    for name, before in {"alone": "", "beside": ours}.items():
        copy.write(name, OWN_CODE.format(ours=before))
    alone, beside = copy.start("import arrayloc.alone"), copy.start("import arrayloc.beside")
    assert alone.stdout.split()[1:3] == ["14", "True"], alone.stderr
    assert len(alone.stdout.split()) > 1000
    assert beside.stdout == alone.stdout, beside.stderr


@with_internals
def test_the_type_of_an_operation_is_sought_once_however_often_it_is_written(copy):
    source = """import operator
from numba.core.types.functions import BaseFunction
from arrayloc.jit.compiled import entry

def power(x):
    return x * x * x * x * x * x

sought, usual = [], BaseFunction.get_call_type
BaseFunction.get_call_type = lambda self, *given: sought.append(self.typing_key) or usual(self, *given)
print(entry(power)(2.0), sought.count(operator.mul))
"""
    copy.write("beside", source)
    assert copy.start("import arrayloc.beside").stdout.split() == ["64.0", "1"]


@pytest.mark.usefixtures("any_numba")
def test_a_shared_tuple_is_read_by_name_and_let_go(copy):
    source = """import weakref, numpy as np
from typing import Any, NamedTuple
from arrayloc.jit.compiled import entry, kernel, shared

@shared
class Table(NamedTuple):
    first: float
    values: Any

@kernel
def tail(table):
    return table.values[1:]

@entry
def read(table):
    return table.first + tail(table)[0]

values = np.arange(3.0)
print(read(Table(10.0, values)), read(Table(20.0, values)))
held = weakref.ref(values)
del values
print(held())
"""
    copy.write("passed", source)
    assert copy.start("import arrayloc.passed").stdout.split() == ["11.0", "21.0", "None"]


SHARING = """
from arrayloc.jit.ahead import can_share_work_on, compile_side_by_side
from arrayloc.outer import total
assert can_share_work_on(total)
{}
compile_side_by_side([], [(total, ())])
"""


@with_internals
def test_another_process_compiles_and_this_one_waits_for_its_code(copy):
    assert copy.run(SHARING.format("")) == (111, FROM_CACHE)
    assert "AssertionError" in copy.start(SHARING.format("")).stderr  # there is nothing left to share


@with_internals
@pytest.mark.parametrize("program", ["/no/such/python", shutil.which("false") or shutil.which("find")])
def test_a_kernel_is_compiled_here_if_the_other_process_fails(copy, program):
    assert copy.run(SHARING.format(f"import sys; sys.executable = {program!r}")) == (111, COMPILED)
