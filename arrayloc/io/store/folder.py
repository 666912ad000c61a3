"""Writing files whole or not at all, and never over one that arrayloc did not write."""

import errno
import filecmp
import json
import shutil
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import note
from arrayloc.io.store import windows

RUN_RECORD = "run.json"
# Lists what commands that keep no run.json have written in a folder.
OUTPUT_LIST = ".arrayloc-outputs.json"
OUTPUT_LIST_VERSION = 1
FOR_EXCEL = "-for-excel"


class CannotWriteError(InputError):
    """The disk is full, or the folder may not be written to."""


def cannot_write(folder: Path, error: OSError) -> CannotWriteError:
    cause = error.strerror or str(error)
    if folder.is_file():
        cause = note("file-not-folder", "it is a file, not a folder")
    elif error.errno == errno.ENOSPC:
        cause = note("disk-full", "the disk is full ({cause})", cause=cause)
    elif windows.is_in_use(error):
        cause = note(
            "file-in-use",
            "{name} is open in another program, such as Excel; close it",
            name=Path(error.filename).name,
        )
    elif windows.is_too_long(error):
        cause = note(
            "path-too-long",
            "Windows allows {n} characters in a file's path; choose a folder with a shorter one",
            n=windows.LONGEST_PATH,
        )
    return CannotWriteError(
        note("cannot-write-there", "{folder}: cannot write there: {cause}", folder=folder, cause=cause)
    )


@contextmanager
def staged(
    folder: Path,
    inputs: Collection[object] = (),
    scratch: Path | None = None,
    named: Collection[Path] = (),
    superseded: Collection[Path] = (),
) -> Iterator[Path]:
    """Give an empty folder to write in. Its files move to `folder` only once all are complete.

    They may replace only what arrayloc wrote there, and the files that the user `named`. Those of arrayloc's
    files that are `superseded` go at the same time, unless they are inputs.
    """
    # Not by mkdtemp: on Windows a file keeps that folder's owner-only permissions wherever it is moved.
    staging = windows.without_length_limit(scratch or folder) / f".incomplete-{uuid.uuid4().hex[:12]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging.mkdir()
        yield staging
        files = sorted(filter(Path.is_file, staging.rglob("*")))
        moves = {file: folder / file.relative_to(staging) for file in files}
        refuse_overwriting(moves.values(), inputs)
        unnamed = {file: target for file, target in moves.items() if target not in named}
        refuse_strangers(folder, [target for file, target in unnamed.items() if _differ(file, target)])
        if unnamed and staging / RUN_RECORD not in moves:
            moves[_write_list(folder, staging, unnamed)] = folder / OUTPUT_LIST
        replaced = {*superseded, *map(for_excel, moves.values())}
        kept = [*moves.values(), *_paths(inputs)]
        outdated = (set(map(Path.resolve, replaced)) & own_files(folder)) - set(map(Path.resolve, kept))
        (aside := staging / ".replaced").mkdir()
        _move_all(moves, outdated, aside)
    except OSError as error:
        raise cannot_write(folder, error) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def for_excel(path: Path) -> Path:
    return path.with_stem(path.stem + FOR_EXCEL)


def listed_files(record: Path) -> set[Path]:
    """Those of a record's `outputs` that are still there, inside its folder."""
    try:
        names = json.loads(record.read_text(encoding="utf-8"))["outputs"]
        files = {(record.parent / name).resolve() for name in names}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    return {file for file in files if file.is_relative_to(record.parent.resolve()) and file.is_file()}


def own_files(folder: Path) -> set[Path]:
    """What arrayloc has written there, by its own records."""
    recorded = listed_files(folder / RUN_RECORD)
    record = {(folder / RUN_RECORD).resolve()} if _is_run_record(folder / RUN_RECORD) else set()
    return recorded | record | listed_files(folder / OUTPUT_LIST)


def refuse_strangers(folder: Path, targets: Iterable[Path]) -> None:
    own = set(map(_identity, own_files(folder)))
    for target in targets:
        if target.is_file() and _identity(target) not in own:
            raise input_error(
                "no-run-recorded",
                "{target}: no run recorded in this folder wrote this file, and it would be"
                " overwritten; move it away, or write elsewhere",
                target=target,
            )


def _is_run_record(path: Path) -> bool:
    try:
        return {"format_version", "outputs"} <= json.loads(path.read_text(encoding="utf-8")).keys()
    except (OSError, ValueError, AttributeError):
        return False


def _differ(file: Path, target: Path) -> bool:
    return target.is_file() and not filecmp.cmp(file, target, shallow=False)


def _write_list(folder: Path, staging: Path, written: Iterable[Path]) -> Path:
    names = {file.relative_to(staging).as_posix() for file in written}
    names |= {file.relative_to(folder.resolve()).as_posix() for file in listed_files(folder / OUTPUT_LIST)}
    text = json.dumps({"format_version": OUTPUT_LIST_VERSION, "outputs": sorted(names)}, indent=2)
    (staging / OUTPUT_LIST).write_text(text + "\n", encoding="utf-8")
    return staging / OUTPUT_LIST


def _paths(inputs: Collection[object]) -> list[Path]:
    """Inputs that are no files, such as data frames, are passed over."""
    return [Path(source) for source in inputs if isinstance(source, str | Path)]


def refuse_overwriting(targets: Iterable[Path], inputs: Collection[object]) -> None:
    protected = {_identity(path) for path in _paths(inputs) if path.exists()}
    for target in targets:
        if target.exists() and _identity(target) in protected:
            raise input_error(
                "input-would-overwritten",
                "{target}: this is an input, and would be overwritten; write elsewhere",
                target=target,
            )
        if target.is_dir():
            raise input_error(
                "folder-way-file", "{target}: a folder is in the way of this file", target=target
            )


def _identity(path: Path) -> tuple[int, int] | Path:
    """The same for every name of one file, as where the file system ignores case."""
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def refuse_files_in_use(folder: Path, files: Iterable[Path]) -> None:
    """Windows refuses to rename a file that a spreadsheet has open, even to its own name."""
    for file in filter(Path.is_file, files):
        try:
            windows.move(file, file)
        except OSError as error:
            if windows.is_in_use(error):
                raise cannot_write(folder, error) from None


def _move_all(moves: dict[Path, Path], outdated: Collection[Path], aside: Path) -> None:
    """If one move fails, as when a spreadsheet holds a file open, the earlier files are put back."""
    earlier = {target: aside / str(number) for number, target in enumerate([*moves.values(), *outdated])}
    try:
        for target in outdated:
            windows.move(target, earlier[target])
        for file, target in moves.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.exists():
                windows.move(target, earlier[target])
            windows.move(file, target)
    except BaseException:
        for file, target in moves.items():
            if not file.exists() and not earlier[target].exists():
                target.unlink(missing_ok=True)
        for target, kept in earlier.items():
            if kept.exists():
                windows.move(kept, target)
        raise
