"""The one place that writes, and its one rule about a file that is in the way.

- An input, a run or an instrument's file is refused.
- Our own unchanged output is replaced.
- Anything else is kept beside it under a new name, with a warning.
- A failure leaves all as it was.
"""

import filecmp
import itertools
import sys
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from ftirlab.core.errors import InputError, StorageError, reason
from ftirlab.core.inputs import inputs_noted, inputs_unnoted, is_input, note_input
from ftirlab.core.names import PathLike, readable
from ftirlab.core.notice import Notice
from ftirlab.core.provenance import Origin, checksum, note_written, origin_of

RESULT = "result"
"""The kind of every file that can be made again from its inputs, and is none of our HDF5 files."""

_PAUSES_FOR_AN_OPEN_FILE = (0.01, 0.05, 0.2, 0.5) if sys.platform == "win32" else ()  # s


@dataclass(frozen=True)
class _Change:
    """With no ``source``, the target is to be removed."""

    source: Path | None
    target: Path
    kind: str = RESULT
    updating: bool = False


def _warn(notice: Notice) -> None:
    warnings.warn(notice, stacklevel=2)


_tell: ContextVar[Callable[[Notice], object]] = ContextVar("tell", default=_warn)
_pending: ContextVar[list[_Change] | None] = ContextVar("pending", default=None)


@contextmanager
def guarded(
    inputs: Iterable[PathLike] = (), tell: Callable[[Notice], object] | None = None
) -> Iterator[None]:
    """One piece of work, which never replaces these inputs, nor any file that it reads.

    ``tell`` hears of each file that is kept under a new name. By default, Python warns of it.
    """
    token = _tell.set(tell or _tell.get())
    try:
        with inputs_noted():
            for each in inputs:
                note_input(Path(each))
            yield
    finally:
        _tell.reset(token)


@contextmanager
def together() -> Iterator[None]:
    """The files that are written within the block all appear at its end, or none does."""
    if (outer := _pending.get()) is not None:
        start = len(outer)
        try:
            yield
        except BaseException:  # the outer block may get over it, and must not commit a part
            _discard(outer[start:])
            del outer[start:]
            raise
        return
    changes: list[_Change] = []
    token = _pending.set(changes)
    try:
        yield
        _commit(changes)
    finally:
        _pending.reset(token)
        _discard(changes)


@contextmanager
def replacing(path: PathLike, kind: str = RESULT, *, updating: bool = False) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of ``path`` only if the block succeeds.

    Only our own file of the same ``kind`` is replaced. With ``updating``, the file is one that
    is read in order to be written again, like a project: then it does not count as an input.
    """
    target = Path(path)
    _require_no_folder(target)
    temporary = _temporary_beside(target, "part")
    with together(), _explained(target):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
        except BaseException:
            with suppress(OSError):
                temporary.unlink()
            raise
        _add(_Change(temporary, target, kind, updating))


def write_text(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    write_bytes(path, readable(text).encode(encoding, errors="replace"))


def write_bytes(
    path: PathLike, content: bytes, kind: str = RESULT, *, updating: bool = False
) -> None:
    with replacing(path, kind, updating=updating) as temporary:
        temporary.write_bytes(content)


def remove_stale(path: Path) -> None:
    """Remove an earlier result that would pass for a present one. If it is not ours, it stays."""
    with together():
        _add(_Change(None, path))


def checksums_within(folder: Path) -> dict[str, str]:
    """Of the files written so far in this `together` block, for a folder's own document.

    With them, a changed file is known for that also where the folder has been moved.
    """
    return {
        change.target.relative_to(folder).as_posix(): checksum(change.source)
        for change in _pending.get() or ()
        if change.source and change.kind == RESULT and change.target.is_relative_to(folder)
    }


def require_replaceable(path: PathLike, kind: str = RESULT) -> None:
    """Raise now what writing would raise later, so that no work is done in vain."""
    target = Path(path)
    _require_no_folder(target)
    with _explained(target):
        _must_be_kept(_Change(None, target, kind))


@contextmanager
def appending(path: Path, kind: str) -> Iterator[None]:
    """For a log, which is written as things happen. Only our own earlier log is continued."""
    _require_no_folder(path)
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        if _must_be_kept(_Change(None, path, kind)):
            _replace(path, kept := _free_name(path))
            _tell.get()(_kept_notice(path, kept))
    try:
        yield
    finally:
        note_written({path: kind})


def _add(change: _Change) -> None:
    changes = _pending.get()
    assert changes is not None
    changes.append(change)


def _discard(changes: list[_Change]) -> None:
    for change in changes:
        if change.source:
            with suppress(OSError):
                change.source.unlink()


def _must_be_kept(change: _Change) -> bool:
    """Whether a file is in the way that needs a new name. Raises if it may not even be moved."""
    target = change.target
    if not target.exists():
        return target.is_symlink()
    if not target.is_file():
        raise StorageError(f"{target} is not an ordinary file. Choose another name.")
    if not change.updating and is_input(target):
        raise _refusal(target, "is also an input")
    if not target.stat().st_size and not target.is_symlink():
        return False
    if (stored := _stored_kind(target)) and (stored == "run" or stored != change.kind):
        raise _refusal(target, f"is a {stored}")
    origin = origin_of(target, change.kind)
    if origin is Origin.OURS or (change.source and filecmp.cmp(change.source, target, False)):
        return False
    if origin is not Origin.OTHER and not change.updating:
        raise _refusal(target, "holds a measurement")
    return True


def _stored_kind(path: Path) -> str | None:
    from ftirlab.core.stored import stored_kind

    with inputs_unnoted():
        try:
            return stored_kind(path)
        except InputError:  # it may be a run, of which most can be recovered
            return "file that cannot be read"


def _is_stale_result(path: Path) -> bool:
    if not path.is_file() or is_input(path) or _stored_kind(path):
        return False
    return origin_of(path, RESULT) is Origin.OURS


def _commit(changes: list[_Change]) -> None:
    """All are judged before any file is touched, and a failure takes back what was done."""
    last = {change.target: change for change in sorted(changes, key=lambda each: bool(each.source))}
    judged = []
    for change in last.values():
        with _explained(change.target):
            if change.source:
                judged.append((change, _must_be_kept(change)))
            elif _is_stale_result(change.target):
                judged.append((change, False))
    moves: list[tuple[Path, Path]] = []
    outdated, notices = [], []

    def move(source: Path, target: Path) -> None:
        _replace(source, target)
        moves.append((source, target))

    try:
        for change, keep in judged:
            target = change.target
            with _explained(target):
                if keep:
                    move(target, kept := _free_name(target))
                    notices.append(_kept_notice(target, kept))
                elif target.exists() and (len(judged) > 1 or not change.source):
                    move(target, aside := _temporary_beside(target, "old"))
                    outdated.append(aside)
                if change.source:
                    move(change.source, target)
    except BaseException:
        for source, target in reversed(moves):
            with suppress(OSError):
                _replace(target, source)
        raise
    for path in outdated:
        with suppress(OSError):
            path.unlink()
    note_written({change.target: change.kind for change, _ in judged if change.source})
    for notice in notices:
        _tell.get()(notice)


def _free_name(path: Path) -> Path:
    """With the same extension, so that it still opens by a double click."""
    names = (path.with_name(f"{path.stem}.kept-{n}{path.suffix}") for n in itertools.count(1))
    return next(name for name in names if not (name.exists() or name.is_symlink()))


def _temporary_beside(path: Path, ending: str) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}.{ending}")


def _kept_notice(path: Path, kept: Path) -> Notice:
    return Notice(
        f"{path} was in the way, and is not an unchanged result of ftirlab's. It is kept as "
        f"{kept.name}.",
        code="file-kept",
        source="file",
    )


def _refusal(path: Path, what: str) -> InputError:
    return InputError(f"{path} {what}, and is never overwritten. Choose another name.")


def _require_no_folder(path: Path) -> None:
    if path.is_dir():
        raise StorageError(f"{path} is a folder. Give the name of a file to write.")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise StorageError(f"{path}: cannot be written ({reason(error)}).{hint}") from error


def _replace(source: Path, target: Path) -> None:
    """Windows refuses while either file is open, as a new one briefly is in a virus scanner."""
    for pause in _PAUSES_FOR_AN_OPEN_FILE:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)
