"""The files that the work in progress has read, so that it cannot write over them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class _Inputs:
    """Both can be looked up at once, however many thousand files a batch has."""

    names: set[str] = field(default_factory=set)
    by_number: dict[tuple[int, int], Path] = field(default_factory=dict)


_inputs: ContextVar[_Inputs | None] = ContextVar("inputs", default=None)


@contextmanager
def inputs_noted() -> Iterator[None]:
    """Files that are read within the block are inputs until the outermost such block ends."""
    with _noting_in(_inputs.get() or _Inputs()):
        yield


@contextmanager
def inputs_unnoted() -> Iterator[None]:
    """For looking at a file only to see what it is."""
    with _noting_in(None):
        yield


def note_input(path: Path) -> None:
    if inputs := _inputs.get():
        with suppress(OSError, ValueError):
            inputs.names.add(_real_name(path))
            if number := _number(path):
                inputs.by_number[number] = path.absolute()


def is_input(path: Path) -> bool:
    """Under any name: through a link, or in other capitals."""
    if inputs := _inputs.get():
        with suppress(OSError, ValueError):
            if _real_name(path) in inputs.names:
                return True
            number = _number(path)
            # The number of an input that was deleted may have gone to a new file.
            return number in inputs.by_number and _number(inputs.by_number[number]) == number
    return False


def _real_name(path: Path) -> str:
    return os.path.normcase(os.path.realpath(path))


def _number(path: Path) -> tuple[int, int] | None:
    """The same under all of a file's names. Some network drives give every file the number 0."""
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else None


@contextmanager
def _noting_in(inputs: _Inputs | None) -> Iterator[None]:
    token = _inputs.set(inputs)
    try:
        yield
    finally:
        _inputs.reset(token)
