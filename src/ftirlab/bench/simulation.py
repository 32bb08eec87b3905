"""What a simulated lab offers. ftirlab's own registers as ``lab`` in ``ftirlab.simulations``."""

from collections.abc import Mapping
from typing import Any, Protocol

from ftirlab.core.plugins import load_plugin


class Simulation(Protocol):
    """Simulators for all devices of a bench, already listening."""

    @property
    def addresses(self) -> Mapping[str, Mapping[str, Any]]:
        """For each device, the keys that point its driver to its simulator."""

    def operate(self, action: str, subject: str, value: float | None) -> str:
        """Do by hand what a prompt asks for, and give the answer."""

    def truth(self) -> dict[str, Any]:
        """What the analysis should find."""

    def close(self) -> None: ...


def start_simulation(
    devices: Mapping[str, Mapping[str, Any]],
    world: Mapping[str, Any],
    clock: object,
    *,
    terminals: bool = False,
) -> Simulation:
    """``devices`` are the bench's tables. With ``terminals``, serial ones get pseudo-terminals."""
    lab: Simulation = load_plugin("simulations", "lab")(devices, world, clock, terminals)
    return lab
