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

import psutil

from ftirlab.bench import guardian
from ftirlab.bench.addresses import AddressLock, Holder
from ftirlab.bench.description import BenchDescription, BenchFile
from ftirlab.bench.devices import Blackbody, Context, Device
from ftirlab.bench.rescue import Rescued, by_address, rescue_each
from ftirlab.core.settings import validate

_TICK = 0.1  # s
_RELEASE_TIME = 0.5  # s; a dying process may close its pipe before it has let go of its locks
_PATIENCE = 20.0  # s; a serial server may need a while to notice that its last client is dead
# In s. Killing a run costs the rest of its night, while a controller only holds a set point that
# was checked. So this outlasts a disk that spins up, and a computer that swaps.
_LONGEST_STALL = 30.0


class _Guard:
    def __init__(self, charge: Mapping[str, Any]) -> None:
        self._process, self._path = int(charge["process"]), Path(charge["path"])
        self._may_kill = bool(charge["may_kill"])
        file = validate(BenchFile, charge["bench"], str(self._path))
        self._devices = BenchDescription(file, self._path, {}).build(Context())
        self._last = guardian.Heartbeat()

    def keep(self, lines: "queue.SimpleQueue[bytes]") -> None:
        # Ticks are counted, not seconds: time in which the whole computer slept is no silence.
        silent_ticks, is_in_the_way = 0, False
        while True:
            try:
                line = lines.get(timeout=_TICK)
            except queue.Empty:
                silent_ticks += 1
                if silent_ticks == round(guardian.LONGEST_SILENCE / _TICK) and self._last.heating:
                    is_in_the_way = not self._switch_off() and self._may_kill
                if is_in_the_way and lines.empty() and self._is_lost(silent_ticks * _TICK):
                    self._kill(silent_ticks * _TICK)
                    is_in_the_way = False
                continue
            if line == guardian.DISMISSED:
                return
            if not line.endswith(b"\n"):
                self._leave_note("ended without making the bench safe", self._after_death())
                return
            self._last = guardian.Heartbeat(**json.loads(line))
            silent_ticks, is_in_the_way = 0, False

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

    def _switch_off(self) -> bool:
        """Only the heaters: a run that wakes must not find the mirror turned in a measurement.

        Gives whether all were reached. A serial port cannot be, while the run holds it.
        """

        def rescue(group: Mapping[str, Device[Any]], _: AddressLock | None) -> list[Rescued]:
            rescued = rescue_each(group)
            if any(each.state == "safe" for each in rescued):
                _answer(guardian.INTERVENING)
            return rescued

        heaters = {
            name: each for name, each in self._devices.items() if isinstance(each, Blackbody)
        }
        rescued = by_address(heaters, rescue)
        if switched_off := [each for each in rescued if each.state == "safe"]:
            self._leave_note(f"did not respond for {guardian.LONGEST_SILENCE:g} s", switched_off)
        return all(each.state != "unsafe" for each in rescued)

    def _is_lost(self, silence: float) -> bool:
        """A suspended run will not wake by itself. One that computes or waits for a disk may."""
        with suppress(psutil.Error):
            if psutil.Process(self._process).status() == psutil.STATUS_STOPPED:
                return True
        return silence >= _LONGEST_STALL

    def _kill(self, silence: float) -> None:
        """Its pipe then closes, and the rescue begins anew."""
        with suppress(OSError):
            os.kill(self._process, getattr(signal, "SIGKILL", signal.SIGTERM))
        self._leave_note(
            f"did not respond for {silence:.0f} s, and was ended to free its ports", []
        )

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
