"""Settings as TOML."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from arrayloc.data.errors import input_error
from arrayloc.data.notes import note
from arrayloc.io.tables.text import read_text
from arrayloc.settings import Settings, changed
from arrayloc.settings.figures import FILE_KEYS

SettingsSource = Settings | Mapping[str, Any] | str | Path | None


def load_settings(source: SettingsSource) -> Settings:
    """Settings from a file or nested dictionaries. Files that it names are sought beside it first."""
    if isinstance(source, Settings):
        return source
    if source is None or isinstance(source, Mapping):
        return changed(Settings(), source or {})
    path = Path(source)
    text = read_text(path)
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise input_error(
            "not-valid-toml",
            "{path}: not valid TOML: {error}{hint}",
            path=path,
            error=error,
            hint=_lookalike_hint(text, str(error)),
        ) from None
    for key in values.keys() & {"model", "ml_scale"}:
        values[key] = _beside(path, values[key])
    if isinstance(figures := values.get("figures"), dict):
        for key in figures.keys() & {*FILE_KEYS, "font"}:
            figures[key] = _beside(path, figures[key])
    return changed(Settings(), values, str(path))


def _lookalike_hint(text: str, message: str) -> str:
    """A Chinese keyboard or a word processor gives marks and spaces that only look like the plain ones."""
    place = re.search(r"line (\d+), column (\d+)", message)
    mark = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1] if place else ""
    return (
        ""
        if mark.isascii()
        else note("no-plain-ascii", ": {mark!r} is no plain ASCII character; type it again", mark=mark)
    )


def _beside(settings_path: Path, named: Any) -> Any:
    if isinstance(named, list):
        return [_beside(settings_path, name) for name in named]
    if isinstance(named, str):
        named = re.sub(r"<(dc[89a-f][0-9a-f])>", lambda byte: chr(int(byte[1], 16)), named)
    is_there = isinstance(named, str) and (settings_path.parent / named).is_file()
    return str(settings_path.parent / named) if is_there else named


def settings_toml(settings: Settings) -> str:
    # A model that was never chosen is left out, as stored tables may have brought their own.
    unchosen = {"model"} - settings.model_fields_set
    text = tomli_w.dumps(settings.model_dump(mode="json", exclude_none=True, exclude=unchosen))
    # TOML cannot hold the bytes of a file's name that is not UTF-8, so they are spelt out.
    return re.sub("[\udc80-\udcff]", lambda byte: f"<{ord(byte[0]):x}>", text)
