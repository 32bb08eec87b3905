"""A run's guardian: a second process, which makes the bench safe if this one dies or hangs.

The two speak in lines of JSON. The guardian is sent the bench, then a `Heartbeat` several times a
second, and at last `DISMISSED`. It answers `READY`, and `INTERVENING` once it has switched a
heater off because the heartbeat stopped.
"""

import hashlib
import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ftirlab.bench.description import BenchDescription
from ftirlab.core.json_text import to_json
from ftirlab.core.notice import Notice
from ftirlab.core.provenance import state_folder

READY, INTERVENING, DISMISSED = b'"ready"\n', b'"intervening"\n', b'"dismissed"\n'

BEAT = 0.25
"""Seconds between heartbeats."""

LONGEST_SILENCE = 3.0
"""In seconds. It is as long as it can be, if a heater is to be off five seconds after a hang."""

_LEAVING_TIME = 2.0  # s for a dismissed guardian to exit; it needs a few milliseconds


@dataclass(frozen=True)
class Heartbeat:
    """Silence is no danger unless something is ``heating``. The note goes beside the ``run``."""

    heating: bool = True
    run: str | None = None


class Guardian:
    """Raises `OSError` if the process cannot be started.

    If it ``may_kill``, it ends this process when that hangs and keeps it from a heater's port.
    """

    def __init__(self, description: BenchDescription, *, may_kill: bool) -> None:
        self.ready, self.intervened, self.ended = (threading.Event() for _ in range(3))
        self._process = _start_apart([sys.executable, "-P", "-m", f"{__name__}_process"])
        threading.Thread(target=self._listen, name="guardian", daemon=True).start()
        charge = {
            "process": os.getpid(),
            "may_kill": may_kill,
            "path": description.path.absolute(),
            "bench": description.file.to_json(),
        }
        self._send(to_json(charge).encode() + b"\n")

    def beat(self, heartbeat: Heartbeat) -> None:
        self._send(json.dumps(asdict(heartbeat)).encode() + b"\n")

    def dismiss(self) -> None:
        """The bench is as the operator wants it, or the operator has been told that it is not."""
        assert self._process.stdin
        self._send(DISMISSED)
        with suppress(OSError):
            self._process.stdin.close()
        if not self.ended.wait(_LEAVING_TIME) and not self.intervened.is_set():
            self._process.kill()

    def _send(self, line: bytes) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # its death is noticed by the listener
            self._process.stdin.write(line)
            self._process.stdin.flush()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as answers:
            for line in answers:
                if event := {READY: self.ready, INTERVENING: self.intervened}.get(line):
                    event.set()
        self._process.wait()
        self.ended.set()


def _start_apart(command: list[str]) -> "subprocess.Popen[bytes]":
    """Out of reach of Ctrl-C, of a closing terminal, and of a kill of this process's group."""
    options: dict[str, Any] = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.DEVNULL,
        # It must find the same drivers, however they came to be on our path.
        "env": {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    }
    if sys.platform == "win32":
        apart = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        with suppress(PermissionError):  # a job may forbid its processes to leave it
            flags = apart | subprocess.CREATE_BREAKAWAY_FROM_JOB
            return subprocess.Popen(command, creationflags=flags, **options)
        return subprocess.Popen(command, creationflags=apart, **options)
    else:  # noqa: RET505 (so that mypy skips it for Windows)
        return subprocess.Popen(command, start_new_session=True, **options)


def note_path(bench: Path) -> Path:
    """Where a guardian leaves word for the next user of this bench file."""
    key = hashlib.sha256(os.fsencode(os.path.normcase(bench.resolve()))).hexdigest()[:16]
    return state_folder() / f"guardian-{key}.txt"


def notes_left(bench: Path, *, remove: bool = False) -> list[Notice]:
    try:
        text = note_path(bench).read_text("utf-8", errors="replace")
        if remove:
            note_path(bench).unlink()
    except OSError:
        return []
    return [Notice(" ".join(text.split()), "guardian-note", "bench")]
