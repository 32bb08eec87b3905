"""What a stage is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from ftirlab.core.arrays import Band
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame, FrameHeading
from ftirlab.core.plots import Plot
from ftirlab.core.report_parts import ResultLine, Section, Table, results_table
from ftirlab.core.settings import Settings
from ftirlab.core.spectrum import Spectrum
from ftirlab.pipeline.history import MOST_LABELS, History


class StageSettings(Settings):
    """The base of a stage's settings. Each field becomes a key in TOML files and in the window.

    A field's docstring is its help text. Unknown keys are refused.

    Parameters
    ----------
    enabled : bool
        Whether the stage runs.

    Examples
    --------
    >>> class BandSettings(ftirlab.StageSettings):
    ...     centre: float = 1040.0
    >>> BandSettings(centre=1000).to_json()
    {'enabled': True, 'centre': 1000.0}
    """

    enabled: bool = True
    """Whether the stage runs."""


S = TypeVar("S", bound=StageSettings)
T = TypeVar("T")


@dataclass(frozen=True)
class Readings:
    """The conclusion of a stage that draws none of its own: the last readings of each label."""

    by_label: Mapping[str, Mapping[str, Estimate]]
    warnings: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        return {
            label: {name: each.to_json() for name, each in readings.items()}
            for label, readings in self.by_label.items()
        }


class Stage(ABC, Generic[S]):
    """One step of the analysis. Register a subclass under the entry points ``ftirlab.stages``.

    A stage needs only `process`. From its settings it gets a table in TOML files and a form in
    the application, and from `plot` a live view. From `readings` it gets a trend, and its place
    in the terminal, results.csv and the report.

    Parameters
    ----------
    settings : StageSettings
        An instance of its ``settings_model``.

    Attributes
    ----------
    latest_readings : dict
        What `readings` gave for the last frame of each label. The pipeline keeps it.

    Examples
    --------
    >>> class Peak(ftirlab.Stage):
    ...     name, title, order = "peak", "Highest point", 60
    ...
    ...     def process(self, frame, products):
    ...         return {"peak": float(frame.data.values.max())}
    >>> frame = ftirlab.Frame(ftirlab.Spectrum([900, 901], [1, 3]), "ramp")
    >>> Peak(ftirlab.StageSettings()).process(frame, {})
    {'peak': 3.0}
    """

    name: ClassVar[str]
    title: ClassVar[str]
    order: ClassVar[int]
    """Stages run from the lowest to the highest."""
    settings_model: ClassVar[type[StageSettings]] = StageSettings
    hint: ClassVar[str] = "Nothing to show for this frame."
    """What its view in the window says while it is empty."""
    reads: ClassVar[tuple[str, ...] | None] = None
    """A slow stage may name all the products that it works from. It then gets a frame again only
    if one of those, or one of its own settings, has changed."""

    def __init__(self, settings: S) -> None:
        self.settings = settings
        self.revising = True
        """False if `revisit` will never be called, so that no frames need be kept for it."""
        self.announce: Callable[[str], object] = lambda text: None
        """Tells the user what slow work begins, such as "Stitching"."""
        self.latest_readings: dict[str, dict[str, Estimate]] = {}
        self.prepare()

    def prepare(self) -> None:
        """Called at the start and after the settings change: load files, drop what is stale."""

    def close(self) -> None:
        """Called when the pipeline is closed: release what its products hold open."""

    def attach(self, history: History) -> None:
        """Called once by the pipeline, for a stage that must know what it knows of the frames."""

    def needs(self, frame: FrameHeading, earlier: Sequence[FrameHeading]) -> list[FrameHeading]:
        """The earlier frames that this one's result rests on, such as a sample's background.

        ``earlier`` is the last frame of each label, newest first. The products of the chosen
        ones reach `process` as the list ``_needed``. Blackbodies need not be asked for.
        """
        return []

    @abstractmethod
    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        """New products by name, given the earlier stages'; none if the frame is not for it.

        A product's ``warnings``, if it has any, reach the user. One whose name begins with an
        underscore is for the later stages only, and is not kept. A frame comes again when the
        settings or its calibration change.
        """

    def process_batch(
        self, frames: Sequence[Frame], products: Sequence[Mapping[str, Any]]
    ) -> Iterable[dict[str, Any]]:
        """Exactly what `process` would give for each frame, if together they are quicker.

        Batches come in a replay, and when frames are done again. Do the shared work first, and then
        yield each frame's products. Frames that are left when it ends or fails go to `process`.
        """
        return ()

    def forget(self, frame: Frame) -> None:
        """Drop the result of this frame's label: it now gives none, or is one label too many."""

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

    def tables(self, products: Mapping[str, Any]) -> dict[str, Table]:
        """Live tables by title, of a frame for which it gave products."""
        return {}

    def values_used(self, products: Mapping[str, Any]) -> dict[str, Any]:
        """What it took for settings that are left open, of a frame for which it gave products."""
        return {}

    def readings(self, products: Mapping[str, Any]) -> dict[str, Estimate]:
        """One frame's numbers that are worth following over time."""
        return {}

    def result_lines(self, conclusion: Any) -> list[ResultLine]:
        """Its rows in the terminal's table and in results.csv. By default, its readings."""
        return [
            ResultLine(name.replace("_", " "), label, reading)
            for label, readings in self.latest_readings.items()
            for name, reading in readings.items()
        ]

    def report_sections(self, conclusion: Any) -> list[Section]:
        """By default, a table of its lines, and the conclusion's ``plots()`` if it has any."""
        lines = self.result_lines(conclusion)
        section = Section(self.title, [results_table(lines)] if lines else [])
        section.parts.extend(conclusion.plots() if hasattr(conclusion, "plots") else ())
        return [section] if section.parts else []

    def result_files(self, conclusion: Any) -> Mapping[str, Mapping[str, Spectrum]]:
        """Spectra to save beside the report: for each folder's name, one for each label."""
        return {}


def remember(latest: dict[str, T], label: str, value: T) -> None:
    """The pipeline says which labels to `Stage.forget`. This limit is for a stage that does not
    listen, and leaves room for the labels of blackbodies besides."""
    latest[label] = value
    if len(latest) > 2 * MOST_LABELS:
        del latest[next(iter(latest))]


def rounded(band: Band) -> tuple[int, int]:
    """A range as a user would type it."""
    return round(band[0]), round(band[1])


def last_few(by_label: Mapping[str, T], most: int) -> dict[str, T]:
    return dict(list(by_label.items())[-most:])
