"""The guardian itself. `ftirlab.bench.guardian` starts it, and describes what the two say."""

import json
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ftirlab.bench import guardian
from ftirlab.bench.addresses import AddressLock, Holder
from ftirlab.bench.description import BenchDescription, BenchFile
from ftirlab.bench.devices import Blackbody, Context, Device
from ftirlab.bench.rescue import Rescued, by_address, rescue_each
from ftirlab.core.settings import validate

_TICK = 0.1  # s
_RELEASE_TIME = 0.5  # s; a dying process may close its pipe before it has let go of its locks
_PATIENCE = 20.0  # s; a serial server may need a while to notice that its last client is dead


class _Guard:
    def __init__(self, charge: Mapping[str, Any]) -> None:
        self._process, self._path = int(charge["process"]), Path(charge["path"])
        file = validate(BenchFile, charge["bench"], str(self._path))
        self._devices = BenchDescription(file, self._path, {}).build(Context())
        self._last = guardian.Heartbeat()

    def keep(self, lines: "queue.SimpleQueue[bytes]") -> None:
        # Ticks are counted, not seconds: time in which the whole computer slept is no silence.
        silent_ticks = 0
        while True:
            try:
                line = lines.get(timeout=_TICK)
            except queue.Empty:
                silent_ticks += 1
                if silent_ticks == round(guardian.LONGEST_SILENCE / _TICK) and self._last.heating:
                    self._after_silence()
                continue
            if line == guardian.DISMISSED:
                return
            if not line.endswith(b"\n"):
                self._leave_note("ended without making the bench safe", self._after_death())
                return
            self._last, silent_ticks = guardian.Heartbeat(**json.loads(line)), 0

    def _after_death(self) -> list[Rescued]:
        holder = Holder.this_process(self._path, is_guardian=True)

        def rescue(group: Mapping[str, Device[Any]], lock: AddressLock | None) -> list[Rescued]:
            is_held = lock is not None and not lock.acquire(holder, _RELEASE_TIME)
            # A child of the dead run may have inherited the lock, but works no device.
            if lock and is_held and (other := lock.holder()).process not in (0, self._process):
                said = f"was left to {other}."
                return [
                    Rescued(n, "taken over", f"{each.name} {said}") for n, each in group.items()
                ]
            return rescue_each(group, _PATIENCE)

        return by_address(self._devices, rescue)

    def _after_silence(self) -> None:
        """Only the heaters: a run that wakes must not find the mirror turned in a measurement."""
        _answer(guardian.INTERVENING)
        heaters = {
            name: each for name, each in self._devices.items() if isinstance(each, Blackbody)
        }
        rescued = by_address(heaters, lambda group, _: rescue_each(group))
        what = f"did not respond for {guardian.LONGEST_SILENCE:g} s"
        if any(each.state == "unsafe" for each in rescued):
            # It still holds its serial ports. Its pipe then closes, and the rescue begins anew.
            with suppress(OSError):
                os.kill(self._process, getattr(signal, "SIGKILL", signal.SIGTERM))
            what, rescued = f"{what}, and was ended to free its ports", []
        self._leave_note(what, rescued)

    def _leave_note(self, what: str, rescued: list[Rescued]) -> None:
        run = self._last.run
        recording = f", recording {run}," if run else ""
        lines = [
            f"{time.strftime('%Y-%m-%d %H:%M:%S')}: ftirlab (process {self._process}){recording} "
            f"{what}. Its guardian stepped in.",
            *(f"  {each.message}" for each in rescued),
        ]
        for path in [
            guardian.note_path(self._path),
            *([Path(f"{run}.guardian.txt")] if run else []),
        ]:
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("a", encoding="utf-8", errors="replace") as note:
                    note.write("\n".join(lines) + "\n")


def _answer(line: bytes) -> None:
    with suppress(OSError):  # the run may be dead already
        os.write(sys.stdout.fileno(), line)


def main() -> None:
    # A shutdown, or a kill by name, signals both processes. This one ends when its work is done.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    guard = _Guard(json.loads(sys.stdin.buffer.readline()))
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:  # in a thread, since Windows cannot wait for a pipe with a timeout
        with suppress(OSError):
            for line in sys.stdin.buffer:
                lines.put(line)
                if line == guardian.DISMISSED:
                    return
        lines.put(b"")

    threading.Thread(target=listen).start()
    _answer(guardian.READY)
    try:
        guard.keep(lines)
    except BaseException:
        os._exit(1)  # the listener would keep it alive, and the run would think itself guarded


if __name__ == "__main__":
    main()
