"""A command as text that this system's shell takes."""

import re
import shlex
import sys
from collections.abc import Iterable


def shell_command(words: Iterable[object]) -> str:
    return " ".join(map(_quoted_for_windows if sys.platform == "win32" else shlex.quote, map(str, words)))


def _quoted_for_windows(word: str) -> str:
    """cmd and PowerShell obey & ( ) ; and the like, except inside double quotes."""
    if re.fullmatch(r"[\w.:+*?/\\-]+", word):
        return word
    # Backslashes are doubled only before a quote. cmd would take \" for the end of the quoted text.
    return '"' + re.sub(r'(\\*)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'
