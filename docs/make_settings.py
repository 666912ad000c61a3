"""Write settings.md from the settings' own definitions."""

import ast
import inspect
import json
from itertools import pairwise
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from arrayloc.settings import Settings

INTRODUCTION = """# Settings

A settings file is TOML, given with `--config`; `configs/` has examples, and every run writes its settings to
`run-settings.toml`. If a settings file names another file, arrayloc looks for it first in the folder of
the settings file. An unknown key is an error. The [glossary](glossary.md) explains the terms.
"""


def meanings(model: type[BaseModel]) -> dict[str, str]:
    """The docstring under each field. pydantic could read them too, but at the start of every run."""
    body = ast.parse(inspect.getsource(model)).body[0].body
    return {
        field.target.id: after.value.value
        for field, after in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
    }


def section(model: type[BaseModel]) -> str:
    rows, subsections = ["| Key | Default | Meaning |", "|---|---|---|"], []
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            subsections.append(f"## [{name}]\n\n{field.default.__doc__}\n\n{section(type(field.default))}")
            continue
        default = "unset" if field.default is None else f"`{json.dumps(field.default)}`"
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        listed = f" One of {', '.join(f'`{choice}`' for choice in choices)}." if len(choices) > 1 else ""
        rows.append(f"| `{name}` | {default} | {' '.join(meanings(model)[name].split())}{listed} |")
    return "\n".join(["\n".join(rows) + "\n", *subsections])


def page() -> str:
    return f"{INTRODUCTION}\n{section(Settings)}"


if __name__ == "__main__":
    Path(__file__).with_name("settings.md").write_text(page(), encoding="utf-8")
