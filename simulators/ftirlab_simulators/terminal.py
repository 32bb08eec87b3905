"""Serves a simulator on a pseudo-terminal. Windows has none, and cannot import this."""

import os
import select
import socket
import sys
import tempfile
import threading
import tty
from contextlib import suppress
from pathlib import Path

from ftirlab_simulators.serving import IDLE, Speaker, converse

assert sys.platform != "win32"


class TerminalServer:
    """``path`` outlasts a disconnection, as a USB adapter's name does."""

    def __init__(self, speaker: Speaker) -> None:
        self._speaker, self._stop = speaker, threading.Event()
        self._folder = tempfile.TemporaryDirectory(prefix="ftirlab-")
        self.path = str(Path(self._folder.name, "tty"))
        self._woken, self._wake = socket.socketpair()
        self._plug_in()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        self._wake.close()
        self._thread.join(2)
        self._folder.cleanup()

    def _plug_in(self) -> None:
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        Path(self.path).symlink_to(os.ttyname(self._theirs))

    def _receive(self) -> bytes | None:
        ready = select.select([self._ours, self._woken.fileno()], [], [], IDLE)[0]
        return os.read(self._ours, 1 << 16) if self._ours in ready else None

    def _send(self, data: bytes) -> None:
        while data and select.select([], [self._ours], [], 1.0)[1]:
            data = data[os.write(self._ours, data) :]

    def _serve(self) -> None:
        while True:
            with suppress(OSError):
                converse(self._speaker, self._receive, self._send, self._stop)
            Path(self.path).unlink(missing_ok=True)
            os.close(self._ours)
            os.close(self._theirs)
            if self._stop.wait(IDLE):
                self._woken.close()
                return
            self._plug_in()
