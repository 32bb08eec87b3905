"""Hearing signals whatever the main thread is doing, and waking a user's procedure.

Python runs a signal's handler only in the main thread, between two of its instructions, which may
be never. But it writes the signal's number to a socket at once, and a thread listens to that.
"""

import select
import signal
import socket
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from types import FrameType

_POLL = 0.1  # s between looks at what the main thread is doing
_CALLER_OF_USER_CODE = "ftirlab.bench.procedure"
_ON_BEHALF_OF_USER_CODE = "ftirlab.bench.sleeping"


class SignalListener:
    """Use it in a ``with`` block. Outside the main thread it does nothing.

    Parameters
    ----------
    on_signal
        Called in the listener's thread, with whether the signal was Ctrl-C.
    is_unheeded
        Whether the main thread has yet to give way to a request.
    give_way
        Called in the main thread, to raise there, if it is then in a procedure's own code. That
        ends a ``time.sleep`` as Ctrl-C would, and the procedure's ``finally`` clauses run.
    """

    def __init__(
        self,
        on_signal: Callable[[bool], None],
        is_unheeded: Callable[[], bool],
        give_way: Callable[[], None],
    ) -> None:
        self._on_signal, self._is_unheeded, self._give_way = on_signal, is_unheeded, give_way
        self._numbers = _numbers_to_handle()
        self._own_interrupts = 0
        self._undo = ExitStack()

    def __enter__(self) -> None:
        if threading.current_thread() is not threading.main_thread():
            return
        heard, told = map(self._undo.enter_context, socket.socketpair())
        told.setblocking(False)
        listener = threading.Thread(target=self._listen, args=(heard,), name="signals", daemon=True)
        earlier_socket = signal.set_wakeup_fd(told.fileno(), warn_on_full_buffer=False)
        for number in self._numbers:
            self._undo.callback(signal.signal, number, signal.signal(number, self._handle))
        listener.start()
        self._undo.callback(listener.join)
        self._undo.callback(told.shutdown, socket.SHUT_WR)
        self._undo.callback(signal.set_wakeup_fd, earlier_socket)

    def __exit__(self, *_: object) -> None:
        self._undo.close()

    def _listen(self, heard: socket.socket) -> None:
        while True:
            if select.select([heard], [], [], _POLL)[0]:
                if not (numbers := heard.recv(64)):
                    return
                for number in numbers:
                    self._hear(number)
            elif self._is_unheeded() and _is_in_user_code(_main_frame()):
                self._interrupt_main_thread()

    def _hear(self, number: int) -> None:
        if number == signal.SIGINT and self._own_interrupts:
            self._own_interrupts -= 1
        elif number in self._numbers:
            self._on_signal(number == signal.SIGINT)

    def _interrupt_main_thread(self) -> None:
        """By SIGINT, since no other signal ends a sleep on Windows."""
        self._own_interrupts += 1
        if sys.platform == "win32":
            signal.raise_signal(signal.SIGINT)
        else:
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    def _handle(self, _: int, frame: FrameType | None) -> None:
        if self._is_unheeded() and _is_in_user_code(frame):
            self._give_way()


def _numbers_to_handle() -> list[int]:
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = {name: getattr(signal, name) for name in names if hasattr(signal, name)}
    # A hang-up that is being ignored, as under nohup, stays ignored.
    if "SIGHUP" in numbers and signal.getsignal(numbers["SIGHUP"]) == signal.SIG_IGN:
        del numbers["SIGHUP"]
    return list(numbers.values())


def _main_frame() -> FrameType | None:
    return sys._current_frames().get(threading.main_thread().ident or 0)


def _is_in_user_code(frame: FrameType | None) -> bool:
    """Whether a procedure in Python is running, and is not within a call back into ftirlab."""
    stack = traceback.walk_stack(frame) if frame else ()
    modules = (str(each.f_globals.get("__name__")) for each, _ in stack)
    ours = (name for name in modules if name.startswith(("ftirlab.", "ftirlab_drivers.")))
    callers = (name for name in ours if name != _ON_BEHALF_OF_USER_CODE)
    return next(callers, None) == _CALLER_OF_USER_CODE
