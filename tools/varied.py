"""Giving arrayloc's constants other values, without editing its source.

A kernel keeps the constants that it was compiled with, and compiling takes a minute. So in this process a
kernel reads each varied float from memory, and one compile serves for all its values. A whole number, or a
constant from which something is worked out on import, needs a new process for each value.
"""

import ast
import ctypes
import importlib.machinery
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[1]
_HOME = "data.error_model"


class _InMemory(float):
    cell: ctypes.c_double


def home_of(constant: str) -> tuple[str, str]:
    """The module and name of "network.search.start._CLOSE_FIT". A bare name is the error model's."""
    module, _, name = constant.rpartition(".")
    module = f"arrayloc.{module or _HOME}"
    if not any(
        name in _assigned_by(statement) for statement in _trees().get(module, ast.Module([], [])).body
    ):
        sys.exit(f"{module} has no constant {name}")
    return module, name


def can_change_in_place(constant: str, value: Any) -> bool:
    module, name = home_of(constant)
    users = [tree for each, tree in _trees().items() if each == module or not name.startswith("_")]
    is_in_tables = module.startswith("arrayloc.traveltime")  # which are cached
    return (
        isinstance(value, float)
        and not is_in_tables
        and not any(name in _read_on_import(each) for each in users)
    )


def install(values: Mapping[str, Any]) -> None:
    """To be called before arrayloc is imported. None keeps a constant's own value, for `changed`."""
    assert "arrayloc.jit.compiled" not in sys.modules, "it is too late to vary constants"
    wanted, loader = (
        {home_of(name): value for name, value in values.items()},
        importlib.machinery.SourceFileLoader,
    )
    usual_code = loader.get_code

    def get_code(self: Any, module: str) -> Any:
        if not any(home == module for home, _ in wanted):
            return usual_code(self, module)
        tree = ast.parse(self.get_source(module))
        for at, statement in reversed(list(enumerate(tree.body))):
            for name in _assigned_by(statement):
                if (module, name) in wanted:
                    value = name if wanted[module, name] is None else repr(wanted[module, name])
                    line = f"{name} = __import__('tools.varied').varied.held({value})"
                    tree.body[at + 1 : at + 1] = ast.parse(line).body
        return compile(tree, self.path, "exec")

    loader.get_code = get_code
    # Tables made with other constants must not reach the user's cache, nor code with addresses any cache.
    os.environ["ARRAYLOC_CACHE"] = _scratch().name
    from arrayloc.jit import cache as code_cache

    code_cache._is_writable = lambda _: False
    _read_from_memory()


def held(value: Any) -> Any:
    return _holding(value, ctypes.c_double(value)) if isinstance(value, float) else value


@contextmanager
def changed(values: Mapping[str, float]) -> Iterator[None]:
    """For constants that `install` was given, and that `can_change_in_place`."""
    before = {name: _set(name, value) for name, value in values.items()}
    try:
        yield
    finally:
        for name, value in before.items():
            _set(name, value)


def _set(constant: str, value: float) -> float:
    module, name = home_of(constant)
    old = getattr(importlib.import_module(module), name)
    old.cell.value, new = value, _holding(value, old.cell)
    for each in [each for key, each in sys.modules.items() if key.startswith("arrayloc")]:
        if vars(each).get(name) is old:
            setattr(each, name, new)
    return float(old)


def _holding(value: float, cell: ctypes.c_double) -> _InMemory:
    number = _InMemory(value)
    number.cell = cell
    return number


def _read_from_memory() -> None:
    from llvmlite import ir
    from numba.core.base import BaseContext

    usual = BaseContext.get_constant_generic

    def constant(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
        if not isinstance(value, _InMemory):
            return usual(context, builder, numba_type, value)
        address = ir.IntType(64)(ctypes.addressof(value.cell))
        return builder.load(builder.inttoptr(address, ir.DoubleType().as_pointer()))

    BaseContext.get_constant_generic = constant


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="arrayloc-varied-")


@cache
def _trees() -> dict[str, ast.Module]:
    paths = (_ROOT / "arrayloc").rglob("*.py")
    return {
        ".".join(path.relative_to(_ROOT).with_suffix("").parts): ast.parse(path.read_bytes())
        for path in paths
    }


def _assigned_by(statement: ast.stmt) -> list[str]:
    targets = statement.targets if isinstance(statement, ast.Assign) else []
    return [each.id for target in targets for each in ast.walk(target) if isinstance(each, ast.Name)]


@cache
def _read_on_import(node: ast.AST) -> frozenset[str]:
    if isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Load):
        own = {node.id if isinstance(node, ast.Name) else node.attr}
    else:
        own = set()
    parts = node.args.defaults if isinstance(node, ast.FunctionDef) else ast.iter_child_nodes(node)
    return frozenset(own.union(*map(_read_on_import, parts)))
