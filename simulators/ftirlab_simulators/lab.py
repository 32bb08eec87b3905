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
                self.simulators[name] = simulator
                self.addresses[name] = simulator.serve(terminals)
        except BaseException:
            self.close()
            raise

    def operate(self, action: str, subject: str, value: float | None) -> str:
        if any(simulator.operate(action, subject) for simulator in self.simulators.values()):
            return ""
        return self.world.operate(action, subject, value)

    def truth(self) -> dict[str, Any]:
        return self.world.truth()

    def close(self) -> None:
        for simulator in self.simulators.values():
            simulator.close()
