"""A command as text that this system's shell takes."""

import shlex
import subprocess
import sys
from collections.abc import Iterable


def shell_command(words: Iterable[object]) -> str:
    texts = list(map(str, words))
    return subprocess.list2cmdline(texts) if sys.platform == "win32" else shlex.join(texts)
