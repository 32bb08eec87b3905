"""A ``time.sleep`` that gives way, for a procedure that no signal can wake, as in the window."""

import builtins
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import Any

from ftirlab.bench.control import Control, Stopped

_SLICE = 0.1  # s between looks at the control, as in every other wait

_control: ContextVar[Control | None] = ContextVar("control", default=None)


def procedure_builtins() -> dict[str, Any]:
    """Code that is run with these imports a ``time`` of its own. Nobody else's is touched."""
    own_time = ModuleType(time.__name__)
    vars(own_time).update(vars(time), sleep=_sleep)

    def own_import(*arguments: Any, **options: Any) -> ModuleType:
        module = builtins.__import__(*arguments, **options)
        return own_time if module is time else module

    return {**vars(builtins), "__import__": own_import}


@contextmanager
def sleeps_giving_way(control: Control) -> Iterator[None]:
    """Those of this thread. The main thread needs none of it, since a signal wakes that."""
    is_main = threading.current_thread() is threading.main_thread()
    token = _control.set(None if is_main else control)
    try:
        yield
    finally:
        _control.reset(token)


def _sleep(seconds: float, /) -> None:
    control = _control.get()
    is_tidying_up = isinstance(sys.exception(), Stopped)
    if control is None or is_tidying_up or not seconds >= 0:
        time.sleep(seconds)
        return
    deadline = time.monotonic() + seconds
    while True:
        control.check_stop()
        time.sleep(min(max(deadline - time.monotonic(), 0), _SLICE))
        if time.monotonic() >= deadline:
            return
