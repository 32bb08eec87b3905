"""The files that the work in progress has read, so that it cannot write over them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

_inputs: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def inputs_noted() -> Iterator[set[Path]]:
    """Files that are read within the block are inputs until the outermost such block ends."""
    outer = _inputs.get()
    with _noting_in(paths := set() if outer is None else outer):
        yield paths


@contextmanager
def inputs_unnoted() -> Iterator[None]:
    """For looking at a file only to see what it is."""
    with _noting_in(None):
        yield


def note_input(path: Path) -> None:
    if (paths := _inputs.get()) is not None:
        paths.add(path.absolute())


def is_input(path: Path) -> bool:
    """Under any name: through a link, or in other capitals."""
    for each in _inputs.get() or ():
        with suppress(OSError, ValueError):
            if each.samefile(path):
                return True
    return False


@contextmanager
def _noting_in(paths: set[Path] | None) -> Iterator[None]:
    token = _inputs.set(paths)
    try:
        yield
    finally:
        _inputs.reset(token)
