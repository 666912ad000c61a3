"""Which work each tab has before it, and the folders that the page may write to."""

import secrets
from pathlib import Path
from threading import RLock

from arrayloc.data.errors import input_error
from arrayloc.gui import saved
from arrayloc.gui.files import safe_name
from arrayloc.gui.workspace import Workspace


class ReviewFolders:
    """A request never gives a path: only a plain name, for a folder directly inside `home`."""

    def __init__(self, home: Path, pinned: Workspace | None = None) -> None:
        self.home, self.pinned = home, pinned  # every tab works in a folder that the command named
        self._open: dict[Path, Workspace] = {}
        self._lock = RLock()

    @property
    def names(self) -> list[str]:
        return [] if self.pinned else saved.names_in(self.home)

    def fresh(self, scratch: Path) -> Workspace:
        return self.pinned or Workspace(scratch / secrets.token_hex(8), is_kept=False)

    def opened(self, name: str) -> Workspace:
        """Tabs that open one folder share its work."""
        if name not in self.names:
            raise input_error("no-such-work", "no work is saved as {name!r}", name=name)
        with self._lock:
            if (folder := (self.home / name).resolve()) not in self._open:
                self._open[folder] = Workspace(folder)
            return self._open[folder]

    def keep(self, space: Workspace, name: str) -> None:
        if space.is_kept:
            raise input_error("saved-already", "this work is saved in {folder} already", folder=space.folder)
        folder = (self.home / safe_name(name.strip())).resolve()
        with self._lock:
            if saved.holds_work(folder):
                raise input_error(
                    "name-taken", "{name!r} is taken: open it, or give another name", name=folder.name
                )
            space.move_to(folder)
            self._open[folder] = space

    def close(self) -> None:
        for space in filter(None, (self.pinned, *self._open.values())):
            space.close()
