"""What the window's threads tell it, beside the engine's own events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ftirlab.bench import Question
from ftirlab.core.events import Event
from ftirlab.pipeline import AnalysisSettings


@dataclass(frozen=True)
class Failed(Event):
    message: str


@dataclass(frozen=True)
class Remarked(Event):
    message: str


@dataclass(frozen=True)
class SettingsInForce(Event):
    settings: AnalysisSettings


@dataclass(frozen=True)
class BenchState(Event):
    """``title`` is what it is busy with."""

    state: Literal["connecting", "ready", "busy", "failed"]
    title: str = ""


@dataclass(frozen=True)
class BenchClosed(Event):
    """``unsafe`` is what is left for the operator to do."""

    unsafe: Sequence[str]


@dataclass(frozen=True)
class DevicesTried(Event):
    """What each device that answered said it is, and the name of one that ``failed``."""

    identities: Mapping[str, str]
    failed: str | None = None


@dataclass(frozen=True)
class Prompted(Event):
    """With no ``question``, the last one is over."""

    question: Question | None


@dataclass(frozen=True)
class JobEnded(Event):
    title: str
    succeeded: bool


@dataclass(frozen=True)
class FramesOpened(Event):
    frames: int
    facts: Sequence[str]


@dataclass(frozen=True)
class ExportProgress(Event):
    done: int
    total: int


@dataclass(frozen=True)
class ReportSaved(Event):
    """``kept`` tells of the files that were in its way."""

    path: Path
    kept: Sequence[str] = ()
