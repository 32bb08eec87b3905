"""From what the user has chosen to all that the viewer shows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ftirlab.core.arrays import Band
from ftirlab.core.errors import FtirlabError
from ftirlab.core.interferogram import Measurement
from ftirlab.core.notice import notices
from ftirlab.core.plots import WAVENUMBER_AXIS, Plot
from ftirlab.core.spectrum import Spectrum
from ftirlab.display.viewer.entries import Entry
from ftirlab.display.viewer.overlay import in_unit, overlays, title_of, with_axis
from ftirlab.display.viewer.staging import Applied
from ftirlab.display.viewer.tables import Cell, Listing, areas_of, peaks_of
from ftirlab.display.worker import explain


@dataclass(frozen=True)
class Choices:
    """The state of the viewer's controls.

    Attributes
    ----------
    ticked, current
        The rows that are drawn, and the one that is highlighted.
    unit
        In which absorbance and transmittance are shown; with None, each as it is stored.
    least_peak
        As a part of the spectrum's height. With None, no peaks are sought.
    band
        Whose area is wanted, cm-1.
    stage
        The name of the one that is applied to the ticked rows, perhaps with a ``background``.
    """

    ticked: tuple[Entry, ...] = ()
    current: Entry | None = None
    unit: str | None = None
    micrometres: bool = False
    descending: bool = False
    least_peak: float | None = None
    dips: bool | None = None
    band: Band | None = None
    baseline: bool = True
    stage: str | None = None
    background: Entry | None = None

    @property
    def subject(self) -> Entry | None:
        """Whose peaks and fit are drawn: the highlighted row if it is ticked, or else the first."""
        return self.current if self.current in self.ticked else next(iter(self.ticked), None)

    @property
    def to_analyse(self) -> list[Entry]:
        """The subject comes first."""
        rows = [each for each in self.ticked if self.stage and each is not self.background]
        return sorted(rows, key=lambda each: each is not self.subject)


@dataclass(frozen=True, eq=False)
class Picture:
    """``plots`` are by the names of their tabs, and ``front`` is the subject's tab."""

    choices: Choices
    plots: dict[str, Plot] = field(default_factory=dict)
    front: str = ""
    fits: tuple[str, ...] = ()
    """The tabs that the stage has drawn."""
    peaks: Listing = field(default_factory=Listing)
    areas: Listing = field(default_factory=Listing)
    results: Listing = field(default_factory=Listing)
    warnings: tuple[str, ...] = ()
    waiting: int = 0
    """Rows that the stage has not come to yet."""


def picture_of(choices: Choices, applied: Mapping[Entry, Applied]) -> Picture:
    warnings: list[str] = []
    shown = {entry: _converted(entry, choices.unit, warnings) for entry in choices.ticked}
    plots = overlays(list(shown.values()))
    if (subject := choices.subject) is None:
        return Picture(choices)
    front, peaks, areas = title_of(data := shown[subject]), Listing(), Listing()
    plot = plots[front]
    if isinstance(data, Spectrum) and plot.x_label == WAVENUMBER_AXIS:
        if choices.least_peak is not None:
            peaks, marks = peaks_of(
                data, choices.least_peak, choices.dips, micrometres=choices.micrometres
            )
            plot = replace(plot, curves=(*plot.curves, *marks))
        if choices.band:
            alike = [e for e in shown.values() if isinstance(e, Spectrum) and title_of(e) == front]
            areas, lines, doubts = areas_of(alike, choices.band, baseline=choices.baseline)
            plot = replace(plot, curves=(*plot.curves, *lines), span=choices.band)
            warnings += doubts
        plots[front] = plot
    elif choices.least_peak is not None or choices.band:
        warnings.append(f"{subject.name} is no spectrum against wavenumber, so it has no bands.")

    fits = {
        f"Result: {each.title.partition(':')[0]}": each
        for each in (applied[subject].plots if subject in applied else ())
    }
    plots |= fits
    for entry in sorted(choices.ticked, key=lambda each: each is not subject):
        of_stage = applied[entry].warnings if entry in applied else ()
        for each in notices([*of_stage, *shown[entry].warnings]):
            named = each if entry.name in each else each.about(entry.name)
            warnings.append(named.for_the_window())
    return Picture(
        choices,
        plots={
            title: with_axis(each, micrometres=choices.micrometres, descending=choices.descending)
            for title, each in plots.items()
        },
        front=next(iter(fits), front),
        fits=tuple(fits),
        peaks=peaks,
        areas=areas,
        results=_results(choices, applied),
        warnings=tuple(dict.fromkeys(warnings)),
        waiting=sum(each not in applied for each in choices.to_analyse),
    )


def _converted(entry: Entry, unit: str | None, warnings: list[str]) -> Measurement:
    try:
        return in_unit(entry.data, unit)
    except FtirlabError as error:
        warnings.append(explain(error))
        return entry.data


def _results(choices: Choices, applied: Mapping[Entry, Applied]) -> Listing:
    done = {each.name: applied[each] for each in choices.ticked if each in applied}
    quantities = list(dict.fromkeys(key for each in done.values() for key in each.readings))
    rows: list[tuple[Cell, ...]] = [
        (name, *(each.readings.get(key, "") for key in quantities), " ".join(each.warnings))
        for name, each in done.items()
    ]
    headings = ("Spectrum", *(key.replace("_", " ").capitalize() for key in quantities), "Warnings")
    return Listing(headings, tuple(rows)) if rows else Listing()
