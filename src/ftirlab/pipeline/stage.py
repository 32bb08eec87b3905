"""What a stage is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar

from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame
from ftirlab.core.plots import Plot
from ftirlab.core.settings import Settings

MOST_LABELS = 200
"""A stage remembers its last result for this many labels, so that memory stays flat."""


class StageSettings(Settings):
    enabled: bool = True
    """Whether the stage runs."""


S = TypeVar("S", bound=StageSettings)
T = TypeVar("T")


class Stage(ABC, Generic[S]):
    """One step of the analysis. Register a subclass under the entry points ``ftirlab.stages``.

    A stage needs only `process`. From its settings it gets a table in TOML files and a form in
    the application; from `plot` a live view, and from `readings` a trend.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    order: ClassVar[int]
    """Stages run from the lowest to the highest."""
    settings_model: ClassVar[type[StageSettings]] = StageSettings

    def __init__(self, settings: S) -> None:
        self.settings = settings
        self.revising = True
        """False if `revisit` will never be called, so that no frames need be kept for it."""
        self.prepare()

    def prepare(self) -> None:
        """Called at the start and after the settings change: load files, drop what is stale."""

    @abstractmethod
    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        """New products by name, given the earlier stages'; none if the frame is not for it.

        A product's ``warnings``, if it has any, reach the user. One whose name begins with an
        underscore is for the later stages only, and is not kept.
        """

    def revisit(self, upcoming: Frame | None) -> list[Frame]:
        """Earlier frames to process again before the upcoming one (None at the end)."""
        return []

    def conclude(self) -> Any:
        """The result of all frames so far, or None. It has ``to_json`` and ``warnings``."""
        return None

    def plot(self, products: Mapping[str, Any]) -> Plot | None:
        """One frame's products as a picture."""
        return None

    def more_plots(self, products: Mapping[str, Any]) -> dict[str, Plot]:
        """Further pictures, by names of their own."""
        return {}

    def readings(self, products: Mapping[str, Any]) -> dict[str, Estimate]:
        """One frame's numbers that are worth following over time."""
        return {}


def remember(latest: dict[str, T], label: str, value: T) -> None:
    latest[label] = value
    if len(latest) > MOST_LABELS:
        del latest[next(iter(latest))]
