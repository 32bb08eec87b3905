"""What a session tells of its steps and its blackbodies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ftirlab.core.events import Event
from ftirlab.core.notice import Notice, warnings_to_json


@dataclass(frozen=True)
class StepBegun(Event):
    """A step that comes by the clock, or only restores the bench, has no number."""

    kind = "step"
    step: int | None
    description: str


@dataclass(frozen=True)
class TemperaturesRead(Event):
    """In kelvin, by blackbody. ``stable`` names those that have stayed at their set point."""

    kind = "temperatures"
    time: float
    temperatures: Mapping[str, float]
    stable: Sequence[str]
    set_points: Mapping[str, float]

    @property
    def settling(self) -> bool:
        return bool((self.set_points.keys() & self.temperatures.keys()) - set(self.stable))


@dataclass(frozen=True)
class BenchWarned(Event):
    """A doubt about the bench that belongs to no one frame."""

    kind = "warning"
    notice: Notice

    def to_json(self) -> dict[str, Any]:
        return {"event": self.kind, **warnings_to_json([self.notice])}
