"""Writing files whole or not at all."""

import errno
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from arrayloc.data.errors import InputError


class CannotWriteError(InputError):
    """The disk is full, or the folder may not be written to."""


def cannot_write(folder: Path, error: OSError) -> CannotWriteError:
    cause = error.strerror or str(error)
    if folder.is_file():
        cause = "it is a file, not a folder"
    elif error.errno == errno.ENOSPC:
        cause = f"the disk is full ({cause})"
    return CannotWriteError(f"{folder}: cannot write there: {cause}")


@contextmanager
def staged(folder: Path, inputs: Collection[object] = (), scratch: Path | None = None) -> Iterator[Path]:
    """Give an empty folder to write in. Its files move to `folder` only once all are complete."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".incomplete-", dir=scratch or folder))
    except OSError as error:
        raise cannot_write(folder, error) from None
    try:
        yield staging
        files = sorted(filter(Path.is_file, staging.rglob("*")))
        moves = {file: folder / file.relative_to(staging) for file in files}
        refuse_overwriting(moves.values(), inputs)
        _move_all(moves, Path(tempfile.mkdtemp(dir=staging)))
    except OSError as error:
        raise cannot_write(folder, error) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def refuse_overwriting(targets: Iterable[Path], inputs: Collection[object]) -> None:
    """Inputs that are no files, such as data frames, are passed over."""
    paths = [Path(source) for source in inputs if isinstance(source, str | Path)]
    protected = {_identity(path) for path in paths if path.exists()}
    for target in targets:
        if target.exists() and _identity(target) in protected:
            raise InputError(f"{target}: this is an input, and would be overwritten; write elsewhere")
        if target.is_dir():
            raise InputError(f"{target}: a folder is in the way of this file")


def _identity(path: Path) -> tuple[int, int] | Path:
    """The same for every name of one file, as where the file system ignores case."""
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _move_all(moves: dict[Path, Path], aside: Path) -> None:
    """If one move fails, as when a spreadsheet holds a file open, the earlier files are put back."""
    earlier = {target: aside / str(number) for number, target in enumerate(moves.values())}
    try:
        for file, target in moves.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.exists():
                target.replace(earlier[target])
            file.replace(target)
    except BaseException:
        for file, target in moves.items():
            if earlier[target].exists():
                earlier[target].replace(target)
            elif not file.exists():
                target.unlink(missing_ok=True)
        raise
