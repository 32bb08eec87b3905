"""The closing of a console window on Windows, which Python's signals cannot wait for."""

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_CLOSE, _LOG_OFF, _SHUTDOWN = 2, 5, 6


@contextmanager
def console_held_open(on_close: Callable[[], None]) -> Iterator[None]:
    """Closing calls ``on_close`` in another thread, and the process lives until the block ends.

    Windows allows that about five seconds. Other systems send SIGHUP, and this does nothing.
    """
    if sys.platform == "win32":
        ended = threading.Event()

        def handle(event: int) -> bool:
            if event not in (_CLOSE, _LOG_OFF, _SHUTDOWN):
                return False  # Ctrl-C and Ctrl-Break go on to Python's own handlers
            on_close()
            return ended.wait()

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handle)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            ended.set()
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
    else:
        yield
