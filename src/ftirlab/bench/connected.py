"""A bench whose devices are connected, and are made safe whatever happens."""

import threading
from collections.abc import Callable
from typing import Any, Self, cast

from ftirlab.bench.clock import Clock, RealClock, SimulatedClock
from ftirlab.bench.control import Control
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
from ftirlab.bench.simulation import Simulation, start_simulation
from ftirlab.core.notice import Notice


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

    def connect(self) -> None:
        """All devices must answer before any is started."""
        for name, device in self.devices.items():
            self.identities[name] = device.open()
        self.in_use = True
        for device in self.devices.values():
            device.start()

    def make_safe(self, *, leave_blackbodies_on: bool = False) -> None:
        """Each device in a thread of its own, so that one that hangs delays no other."""
        self.unsafe, self.in_use = [], False
        spared = self.blackbodies if leave_blackbodies_on else {}
        control, self.context.control = self.context.control, Control()
        finished = [
            self._in_thread(each) for name, each in self.devices.items() if name not in spared
        ]
        for event in finished:
            while not event.is_set():
                try:
                    event.wait(0.05)
                except KeyboardInterrupt:
                    continue
        self.context.control = control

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
            if self.simulation:
                self.simulation.close()

    def _in_thread(self, device: Device[Any]) -> threading.Event:
        finished = threading.Event()

        def work() -> None:
            try:
                device.make_safe()
            except Exception as error:
                text = f"{device.name} MAY NOT BE SAFE. Check it by hand. {error}"
                self.unsafe.append(Notice(text, code="unsafe", source="bench"))
            finally:
                finished.set()

        threading.Thread(target=work, name=f"make safe: {device.name}").start()
        return finished

    def _simulated_operator(self, question: Question) -> str:
        assert self.simulation
        return self.simulation.operate(question.action, question.subject, question.value)
