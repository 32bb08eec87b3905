"""A whole bench of simulators in one world."""

from collections.abc import Mapping
from typing import Any

from ftirlab.core.plugins import load_plugin
from ftirlab.core.settings import validate
from ftirlab_simulators.simulator import Simulator
from ftirlab_simulators.world import World, WorldSettings
from ftirlab_simulators.world.room import Clock


class SimulatedLab:
    def __init__(
        self,
        devices: Mapping[str, Mapping[str, Any]],
        world: Mapping[str, Any],
        clock: Clock,
        terminals: bool = False,
    ) -> None:
        self.world = World(validate(WorldSettings, world, "simulation"), clock)
        self.simulators: dict[str, Simulator] = {}
        self.addresses: dict[str, dict[str, Any]] = {}
        try:
            for name, table in devices.items():
                simulator = load_plugin("simulators", table["driver"])(
                    name, dict(table), self.world
                )
                host = self._host_for(simulator)
                self.simulators[name] = simulator
                if host is None:
                    self.addresses[name] = simulator.serve(terminals)
                else:
                    host.neighbours.append(simulator)
                    self.addresses[name] = self.addresses[host.name]
        except BaseException:
            self.close()
            raise

    def _host_for(self, simulator: Simulator) -> Simulator | None:
        alike = (each for each in self.simulators.values() if type(each) is type(simulator))
        return next((each for each in alike if each.bus and each.bus == simulator.bus), None)

    def operate(self, action: str, subject: str, value: float | None) -> str:
        if any(simulator.operate(action, subject) for simulator in self.simulators.values()):
            return ""
        return self.world.operate(action, subject, value)

    def truth(self) -> dict[str, Any]:
        return self.world.truth()

    def close(self) -> None:
        for simulator in self.simulators.values():
            simulator.close()
