"""What Windows asks of a program that writes files. On other systems these do nothing special."""

import os
import sys
import time
from pathlib import Path

LONGEST_PATH = 259  # unless an administrator has allowed more
_LONGEST_BELOW_A_FOLDER = 160  # of what a run adds to its folder's path for its unfinished files
_LITERAL = "\\\\?\\"
_IN_USE = (5, 32, 33)  # access denied; sharing violation; lock violation
_PAUSES_S = (0.02, 0.05, 0.1, 0.3, 0.5)


def without_length_limit(folder: Path) -> Path:
    """The name under which a folder of unfinished files may have paths longer than the finished ones."""
    name = os.path.abspath(folder)  # noqa: PTH100 (`resolve` would follow a drive letter to its server)
    is_short = len(name) + _LONGEST_BELOW_A_FOLDER <= LONGEST_PATH
    if sys.platform != "win32" or is_short or name.startswith(_LITERAL):
        return folder
    return Path(_LITERAL + ("UNC" + name[1:] if name.startswith("\\\\") else name))


def is_too_long(error: OSError) -> bool:
    """Windows says only that there is no such file."""
    names = [str(name) for name in (error.filename, error.filename2) if name]
    lengths = [len(os.path.abspath(name)) for name in names if not name.startswith(_LITERAL)]  # noqa: PTH100
    # A folder's name must leave room for a file name of 8 + 3 letters.
    is_long = max(lengths, default=0) > LONGEST_PATH - 12
    return sys.platform == "win32" and isinstance(error, FileNotFoundError) and is_long


def is_in_use(error: OSError) -> bool:
    return getattr(error, "winerror", None) in _IN_USE[1:]


def move(file: Path, target: Path) -> None:
    """Replace `target`. A virus scanner or a search index may hold either file for a moment."""
    for pause_s in _PAUSES_S:
        try:
            file.replace(target)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
            time.sleep(pause_s)
    file.replace(target)
