"""The steps of a procedure. In a file, the key ``do`` says which one a table is."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from ftirlab.core.frame import Role
from ftirlab.core.quantities import format_temperature
from ftirlab.core.settings import Duration, Emissivity, Positive, Settings, Temperature


class Set(Settings):
    """Give a blackbody its set point, without waiting."""

    do: Literal["set"] = "set"
    blackbody: str
    temperature: Temperature

    def __str__(self) -> str:
        return f"Set {self.blackbody} to {format_temperature(self.temperature)}"


class Wait(Settings):
    """Wait until a blackbody has stayed within ``tolerance`` (K) of its set point for ``dwell``."""

    do: Literal["wait"] = "wait"
    blackbody: str
    tolerance: Positive = 0.15
    dwell: Duration = 60.0
    timeout: Duration = 1800.0

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.timeout <= self.dwell:
            raise ValueError("'timeout' must be longer than 'dwell'.")
        return self

    def __str__(self) -> str:
        return f"Wait until {self.blackbody} is stable"


class Select(Settings):
    do: Literal["select"] = "select"
    scene: str

    def __str__(self) -> str:
        return f"Look at {self.scene}"


class Acquire(Settings):
    """Measure a scene, by default the one in view. A blackbody's name is a scene too."""

    do: Literal["acquire"] = "acquire"
    scene: str | None = None
    label: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    role: Role | None = None
    """Default: 'blackbody' for a blackbody's scene, else 'surface'."""

    emissivity: Emissivity | None = None
    scans: Annotated[int, Field(ge=1)] | None = None
    resolution: Positive | None = None
    """In cm-1, for a spectrometer that can be told. Default: the bench file's."""

    note: Annotated[str, Field(max_length=2000)] = ""
    """Kept with the frame, as ``note`` in its metadata."""

    def __str__(self) -> str:
        return f"Measure {self.label or self.scene or ''}".rstrip()


class Prompt(Settings):
    """Ask the operator to do something. A simulated operator does ``action`` instead."""

    do: Literal["prompt"] = "prompt"
    message: str
    action: str = ""

    def __str__(self) -> str:
        return self.message


class Sleep(Settings):
    do: Literal["sleep"] = "sleep"
    duration: Duration

    def __str__(self) -> str:
        return f"Wait {self.duration:g} s"


Action: TypeAlias = Set | Wait | Select | Acquire | Prompt | Sleep


class Repeat(Settings):
    """Repeat steps ``times`` times, for ``duration``, or else until stopped."""

    do: Literal["repeat"] = "repeat"
    steps: Annotated[tuple["Step", ...], Field(min_length=1)]
    times: Annotated[int, Field(ge=1)] | None = None
    duration: Duration | None = None
    every: Duration = 0.0
    """The least time from the start of one pass to the next."""

    recalibrate_every: Duration | None = None
    recalibration: tuple[Annotated[Action, Field(discriminator="do")], ...] = ()
    """Default: measure every blackbody that has a set point."""

    @property
    def endless(self) -> bool:
        return self.times is None and self.duration is None


Step: TypeAlias = Annotated[Action | Repeat, Field(discriminator="do")]
Repeat.model_rebuild()
