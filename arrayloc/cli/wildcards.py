"""Expanding * and ? in file names, which Windows leaves to each program."""

import glob
import os
from pathlib import Path

# Their values are patterns of codes, or names to write. typer's own expansion would turn `--array HT*`
# into the files that start with HT.
_NO_FILES_TO_FIND = ("--array", "--event", "--hold", "--out")


def expanded(arguments: list[str]) -> list[str]:
    """As a Unix shell gives them: the matches in order, or the pattern itself where there are none."""
    spelt: list[str] = []
    for before, argument in zip(["", *arguments], arguments, strict=False):
        if argument.startswith("-"):
            spelt.append(argument)
            continue
        argument = os.path.expanduser(argument)  # noqa: PTH111 (a Path would respell the rest)
        is_pattern = before not in _NO_FILES_TO_FIND and ("*" in argument or "?" in argument)
        # Brackets are ordinary in Windows' file names.
        matches = glob.glob(argument.replace("[", "[[]"), recursive=True) if is_pattern else []  # noqa: PTH207
        # Beside an open workbook Excel keeps a hidden note of who has it.
        spelt += sorted(each for each in matches if not Path(each).name.startswith("~$")) or [argument]
    return spelt
