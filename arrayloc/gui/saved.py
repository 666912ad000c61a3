"""The page's work as files. They lie in a folder of their own, so that no file of the user's is touched."""

from pathlib import Path
from typing import Any, BinaryIO, Literal

from pydantic import Field, field_validator

from arrayloc.data.edits import EventEdit, Stored
from arrayloc.data.errors import InputError
from arrayloc.data.notes import about, note
from arrayloc.gui.choices import Choices
from arrayloc.gui.files import Role, safe_name
from arrayloc.io.store.edits_file import read_record
from arrayloc.io.store.folder import cannot_write
from arrayloc.io.store.saved import hold_lock
from arrayloc.io.store.stored_result import STORED_RESULT

REVIEW_FOLDER, WORK_FILE = "arrayloc-review", "work.json"
WORK_VERSION = 1


class Work(Stored):
    """All but the edits in force, which are a file that the command line takes."""

    format_version: Literal[1] = 1
    roles: dict[str, Role] = Field(default={})
    example: str | None = None
    preset: dict[str, Any] = Field(default={})  # an example's settings
    choices: Choices = Choices()
    is_located: bool = False
    local_time: str | None = None  # None leaves it to the settings
    undo: tuple[EventEdit, ...] = ()  # as each event was before a step, the latest last
    aside: tuple[EventEdit, ...] = ()  # those that do not fit the present picks

    @field_validator("roles")
    @classmethod
    def _names_are_plain(cls, roles: dict[str, Role]) -> dict[str, Role]:
        """A folder may have come from somebody else, and the page removes the files that it lists."""
        for name in roles:
            if name.lstrip("_") != safe_name(name).lstrip("_"):
                raise ValueError(f"{name!r} is not a plain file name")
        return roles


def read_work(home: Path) -> Work:
    return read_record(home / WORK_FILE, Work, WORK_VERSION) if (home / WORK_FILE).exists() else Work()


def holds_run(folder: Path) -> bool:
    return (folder / STORED_RESULT).is_file()


def holds_work(folder: Path) -> bool:
    return (folder / REVIEW_FOLDER / WORK_FILE).is_file() or holds_run(folder)


def names_in(shelf: Path) -> list[str]:
    """Of the folders there that can be opened."""
    try:
        return sorted(folder.name for folder in shelf.iterdir() if holds_work(folder))
    except OSError:
        return []


def claimed(folder: Path) -> BinaryIO:
    """Make the folder, and hold it against another server until the file returned is closed."""
    try:
        (folder / REVIEW_FOLDER / "inputs").mkdir(parents=True, exist_ok=True)
        return hold_lock(folder / REVIEW_FOLDER / "lock", folder)
    except OSError as error:
        raise cannot_write(folder, error) from None
    except InputError:
        why = note("folder-in-use", "another arrayloc serve is working in this folder; stop it first")
        raise InputError(about(folder, why)) from None
