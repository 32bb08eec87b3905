"""A bench whose devices are connected, and are made safe whatever happens."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, Self, cast

from ftirlab.bench.blackbody_watch import BlackbodyWatch
from ftirlab.bench.claim import Claim
from ftirlab.bench.clock import Clock, RealClock, SimulatedClock
from ftirlab.bench.control import Control, unabortable
from ftirlab.bench.description import SELECTOR, SPECTROMETER, BenchDescription
from ftirlab.bench.devices import (
    Blackbody,
    Context,
    Device,
    Operator,
    Question,
    SceneSelector,
    Spectrometer,
    nobody,
)
from ftirlab.bench.events import BenchWarned, TemperaturesRead
from ftirlab.bench.rescue import may_not_be_safe
from ftirlab.bench.simulation import Simulation, start_simulation
from ftirlab.core.notice import Notice

# In s, for another thread to finish with a blackbody. An abort ends a link's wait within a tenth
# of that, so a driver that takes longer is stuck, and the heater is switched off regardless.
_LONGEST_TURN = 2.0


def simulate(description: BenchDescription, clock: Clock, terminals: bool = False) -> Simulation:
    tables = {name: entry.model_dump() for name, entry in description.entries.items()}
    world = description.file.simulation.model_dump() if description.file.simulation else {}
    world.pop("speed", None)
    return start_simulation(tables, world, clock, terminals=terminals)


class Bench:
    """Use it in a ``with`` block: entering connects, and leaving makes every device safe.

    Attributes
    ----------
    simulation
        The simulators behind the drivers, or None on a real bench.
    in_use
        Whether the devices may have been worked since they were last made safe.
    unsafe
        One message for each device that did not confirm its safe state.
    watches
        By blackbody. Setting and reading go through them.
    before_heating
        Called before a blackbody is given a set point.
    """

    def __init__(
        self,
        description: BenchDescription,
        *,
        operator: Operator = nobody,
        tell: Callable[[Question], object] = lambda question: None,
        control: Control | None = None,
        terminals: bool = False,
    ) -> None:
        self.description = description
        self.simulation: Simulation | None = None
        self.identities: dict[str, str] = {}
        self.unsafe: list[Notice] = []
        self.context = Context(RealClock(), operator, control or Control(), tell)
        if entry := description.file.simulation:
            self.context.clock = SimulatedClock(entry.speed)
            self.context.ask = self.context.tell = self._simulated_operator
            self.simulation = simulate(description, self.context.clock, terminals)
        self.devices = description.build(
            self.context, self.simulation.addresses if self.simulation else None
        )
        self.in_use = False
        self.before_heating: Callable[[], None] = lambda: None
        self.watches = {
            name: BlackbodyWatch(
                device, description.blackbody(name), self.warn, lambda: self.before_heating()
            )
            for name, device in self.blackbodies.items()
        }
        self._claim: Claim | None = None
        self._warnings: deque[Notice] = deque()

    def __enter__(self) -> Self:
        try:
            self.connect()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def spectrometer(self) -> Spectrometer[Any]:
        return cast(Spectrometer[Any], self.devices[SPECTROMETER])

    @property
    def selector(self) -> SceneSelector[Any]:
        return cast(SceneSelector[Any], self.devices[SELECTOR])

    @property
    def blackbodies(self) -> dict[str, Blackbody[Any]]:
        return {name: each for name, each in self.devices.items() if isinstance(each, Blackbody)}

    @property
    def readable(self) -> dict[str, BlackbodyWatch]:
        """The blackbodies that can be read without troubling the operator."""
        return {name: watch for name, watch in self.watches.items() if not watch.device.manual}

    @property
    def can_be_left_unsafe(self) -> bool:
        """Whether it has a heater or a mirror that a program can reach."""
        return bool(self.readable) or type(self.selector).make_safe is not Device.make_safe

    @property
    def abort_requested(self) -> bool:
        """By ``ftirlab safe``."""
        return self._claim is not None and self._claim.abort_requested

    def connect(self) -> None:
        """No device is opened unless all are free, and none is started until all have answered."""
        if self._claim is None and not self.simulation:
            self._take_addresses()
        for name, device in self.devices.items():
            self.identities[name] = device.open()
        self.in_use = True
        for device in self.devices.values():
            device.start()

    def set_temperature(self, name: str, kelvin: float) -> None:
        self.description.check_set_point(name, kelvin)
        self.watches[name].set(kelvin)
        self._publish_set_points()

    def temperatures(self) -> TemperaturesRead:
        """As last read."""
        watches = self.readable.items()
        return TemperaturesRead(
            self.context.clock.now(),
            {name: watch.latest.temperature for name, watch in watches if watch.latest},
            [name for name, watch in watches if watch.is_stable],
            self._set_points(),
        )

    def warn(self, notice: Notice) -> None:
        """From any thread. It never waits, as recording the warning might."""
        self._warnings.append(notice)

    def warnings(self) -> Iterator[BenchWarned]:
        """Those that nobody has taken yet."""
        with suppress(IndexError):
            while True:
                yield BenchWarned(self._warnings.popleft())

    def make_safe(self, *, leave_blackbodies_on: bool = False) -> None:
        self.unsafe, self.in_use = [], False
        spared = self.blackbodies if leave_blackbodies_on else {}
        self.unsafe = self._make_safe(name for name in self.devices if name not in spared)

    def switch_off(self) -> list[Notice]:
        """The blackbodies alone, from any thread. Gives a message for each that did not confirm."""
        return self._make_safe(self.watches)

    def confirm_switched_off(self) -> None:
        """To an ``ftirlab safe`` that asks only after `switch_off`."""
        if claim := self._claim:
            watches = self.watches.items()
            claim.confirm_safe([name for name, watch in watches if not watch.may_be_heating])

    def close(self) -> None:
        try:
            if self.in_use:
                self.make_safe()
        finally:
            for device in self.devices.values():
                try:
                    device.close()
                except Exception as error:
                    self.unsafe.append(
                        Notice(f"{device.name} could not be closed: {error}", "not-closed", "bench")
                    )
            if self._claim:
                self._claim.release()
                self._claim = None
            if self.simulation:
                self.simulation.close()

    def _take_addresses(self) -> None:
        self._claim = Claim(self.devices, self.description.path)
        self._warnings.extend(self._claim.doubts)
        for names in self._claim.names.values():  # those on one line must take turns
            line = threading.RLock()
            for name in self.watches.keys() & names:
                self.watches[name].turn = line

    def _set_points(self) -> dict[str, float]:
        held = {name: watch.set_point for name, watch in self.watches.items()}
        return {name: kelvin for name, kelvin in held.items() if kelvin is not None}

    def _publish_set_points(self) -> None:
        if claim := self._claim:
            claim.publish(self._set_points())

    def _make_safe(self, names: Iterable[str]) -> list[Notice]:
        """Each device in a thread of its own, so that one that hangs delays no other."""
        unsafe: list[Notice] = []
        confirmed: list[str] = []

        def work(name: str, finished: threading.Event) -> None:
            try:
                self._make_one_safe(name)
            except Exception as error:
                unsafe.append(may_not_be_safe(self.devices[name], error))
            else:
                confirmed.append(name)
                if claim := self._claim:
                    claim.confirm_safe(confirmed)
            finally:
                finished.set()

        events = {name: threading.Event() for name in names}
        for name, finished in events.items():
            threading.Thread(target=work, args=(name, finished), name=f"make safe: {name}").start()
        for finished in events.values():
            while not finished.is_set():
                with suppress(KeyboardInterrupt):
                    finished.wait(0.05)
        self._publish_set_points()
        return unsafe

    def _make_one_safe(self, name: str) -> None:
        watch = self.watches.get(name)
        has_turn = watch is not None and watch.turn.acquire(timeout=_LONGEST_TURN)
        try:
            with unabortable():
                self.devices[name].make_safe()
            if watch:
                watch.note_made_safe()
        finally:
            if watch and has_turn:
                watch.turn.release()

    def _simulated_operator(self, question: Question) -> str:
        assert self.simulation
        return self.simulation.operate(question.action, question.subject, question.value)
