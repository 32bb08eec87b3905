"""What the engine tells of a run. The terminal and the window hear the same."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ftirlab.core.estimate import Estimate
from ftirlab.core.events import Event
from ftirlab.core.frame import Frame
from ftirlab.core.notice import Notice, warnings_to_json

if TYPE_CHECKING:  # a replay needs the events, and nothing of a bench
    from ftirlab.bench.rehearsal import Plan


@dataclass(frozen=True)
class RunStarted(Event):
    kind = "start"
    file: Path
    simulated: bool
    plan: "Plan"


@dataclass(frozen=True)
class RunResumed(Event):
    kind = "resumed"
    earlier: str
    step: int
    frames: int

    def to_json(self) -> dict[str, Any]:
        return {"event": self.kind, "from": self.earlier, "step": self.step, "frames": self.frames}


@dataclass(frozen=True)
class FramesCarriedOver(Event):
    """The run begins with blackbodies and backgrounds that were measured before it."""

    kind = "carried_over"
    frames: int


@dataclass(frozen=True)
class FrameRecorded(Event):
    """From now on, the frame survives the death of this process."""

    kind = "frame"
    frame: Frame

    def to_json(self) -> dict[str, Any]:
        names = ("index", "label", "role", "scene", "time", "temperatures")
        known = {name: getattr(self.frame, name) for name in names}
        return {"event": self.kind, **known, "name": self.frame.data.name}


@dataclass(frozen=True)
class ResultFound(Event):
    kind = "result"
    index: int
    label: str
    revised: bool
    readings: Mapping[str, Estimate]
    warnings: Sequence[Notice]

    def to_json(self) -> dict[str, Any]:
        return {**super().to_json(), **warnings_to_json(self.warnings)}


@dataclass(frozen=True)
class SettingsChanged(Event):
    """They hold from the ``frame`` at this position. ``files`` are those that they newly name."""

    kind = "settings"
    frame: int
    stage: str
    changes: Mapping[str, Any]
    files: Mapping[str, bytes] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        files = {name: base64.b64encode(each).decode() for name, each in self.files.items()}
        return {**super().to_json(), "files": files}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "SettingsChanged":
        files = {name: base64.b64decode(each) for name, each in stored.get("files", {}).items()}
        return cls(stored["frame"], stored["stage"], stored["changes"], files)


@dataclass(frozen=True)
class RecordingChanged(Event):
    """A recording has begun or grown, or with no ``path`` has been closed."""

    path: Path | None
    frames: int


@dataclass(frozen=True)
class MakingSafe(Event):
    pass


@dataclass(frozen=True)
class MadeSafe(Event):
    """``unsafe`` has a message for each device that did not confirm its safe state."""

    kind = "made_safe"
    unsafe: Sequence[str]
    blackbodies_left_on: bool
