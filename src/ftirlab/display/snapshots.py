"""What a display shows of one frame."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ftirlab.analysis.calibration import Calibration
from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import as_notice
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame
from ftirlab.core.interferogram import Interferogram
from ftirlab.core.notice import Notice, has_code, notices
from ftirlab.core.plots import Plot
from ftirlab.core.report_parts import Table
from ftirlab.core.spectrum import Spectrum
from ftirlab.physics.radiation import brightness_temperature
from ftirlab.pipeline import Outcome, Pipeline, plots
from ftirlab.pipeline.pipeline import STAGE_FAILED

# About the pixels of its view, on a small screen.
_WATERFALL_ROWS = 300
_WATERFALL_COLUMNS = 600
_NOT_CALIBRATED = Notice(
    "There is no calibration, and the spectrum does not say that it is radiance, so no temperature "
    "is shown. If it is radiance, open it in the viewer and say so under Details.",
    code="not-calibrated",
    source="window",
)
_OUTDATED = Notice(
    "This frame is from before the new recording or calibration, so the changed settings cannot "
    "be applied to it. Measure again.",
    code="outdated",
    source="window",
)


@dataclass(frozen=True, eq=False)
class Waterfall:
    """The latest spectra as rows, oldest first."""

    rows: Array
    band: Band
    quantity: str


@dataclass(frozen=True, eq=False)
class Snapshot:
    """All that a display shows of one frame, ready to draw.

    ``recorded`` holds the readings by the recorded settings, when a replay has changed them.
    ``values_used`` are each stage's, for the settings that are left open.
    """

    frame: Frame
    plots: dict[str, Plot]
    readings: dict[str, Estimate]
    warnings: list[Notice]
    calibration: str | None
    calibrated_at: float | None
    waterfall: Waterfall | None = None
    recorded: dict[str, Estimate] | None = None
    tables: dict[str, Table] = field(default_factory=dict)
    values_used: dict[str, dict[str, Any]] = field(default_factory=dict)
    calibrated_by: Calibration | None = None

    def with_trends(self, trends: Mapping[str, Plot]) -> "Snapshot":
        if has_code(self.warnings, _NOT_CALIBRATED.code):
            return self
        return replace(self, plots={**self.plots, **trends})

    def withdrawn(self) -> "Snapshot":
        """Without all that the settings have shaped, for when those no longer hold."""
        raw = {key: plot for key, plot in self.plots.items() if key == "interferogram"}
        return Snapshot(self.frame, raw, {}, [_OUTDATED], calibration=None, calibrated_at=None)


@dataclass
class Snapshots:
    """Makes snapshots, and keeps the history that the waterfall needs."""

    _rows: deque[Array] = field(default_factory=lambda: deque(maxlen=_WATERFALL_ROWS))
    _axis: tuple[Band, str] | None = None

    def of(self, outcome: Outcome, pipeline: Pipeline, more: Mapping[str, Plot]) -> Snapshot:
        if (radiance := outcome.products.get("radiance")) and not radiance.unit:
            outcome, more = _as_raw(outcome), {}
        products, pictures = outcome.products, {**pipeline.plots(outcome), **more}
        if isinstance(outcome.frame.data, Interferogram):
            pictures["interferogram"] = outcome.frame.data.as_plot()
        if radiance := products.get("radiance"):
            pictures["brightness"] = plots.brightness_plot({"Brightness temperature": radiance})
        calibration = products.get("calibration")
        tables: dict[str, Table] = {}
        values_used = {}
        for name in outcome.made_by:
            try:
                tables |= pipeline.stages[name].tables(products)
                values_used[name] = pipeline.stages[name].values_used(products)
            except Exception as error:  # a plug-in's mistake must not cost the frame's other views
                outcome.errors.append(
                    as_notice(error, STAGE_FAILED, name, f"Showing {name} failed: ")
                )
        return Snapshot(
            frame=outcome.frame,
            plots=pictures,
            readings=outcome.readings,
            warnings=[each.for_the_window() for each in outcome.errors + outcome.warnings],
            calibration=calibration and calibration.description,
            calibrated_at=products.get("calibrated_at"),
            waterfall=None if outcome.frame.role == "blackbody" else self._waterfall(products),
            tables=tables,
            values_used=values_used,
            calibrated_by=calibration,
        )

    def _waterfall(self, products: Mapping[str, Any]) -> Waterfall | None:
        spectrum: Spectrum | None = products.get("radiance") or products.get("signal")
        if spectrum is None:
            return None
        quantity = "Brightness temperature (K)" if "radiance" in products else "Signal"
        if self._axis is None or self._axis[1] != quantity or not self._covers(spectrum):
            self._axis = (plots.useful_band(spectrum) or spectrum.band, quantity)
            self._rows.clear()
        part = spectrum.crop(self._axis[0])
        starts = np.unique(
            np.linspace(0, len(part), _WATERFALL_COLUMNS, endpoint=False).astype(int)
        )
        x, y = (
            np.add.reduceat(values, starts) / np.diff(starts, append=len(part))
            for values in (part.wavenumber, part.values.real)
        )
        row = brightness_temperature(x, y) if "radiance" in products else y
        if self._rows and self._rows[0].size != row.size:
            self._rows.clear()
        self._rows.append(row.astype(np.float32))
        return Waterfall(np.array(self._rows), *self._axis)

    def _covers(self, spectrum: Spectrum) -> bool:
        assert self._axis
        return spectrum.band[0] <= self._axis[0][0] and self._axis[0][1] <= spectrum.band[1]


def _as_raw(outcome: Outcome) -> Outcome:
    """A raw blackbody can pass for radiance by its values, and a bold number is believed."""
    raw = {key: each for key, each in outcome.products.items() if key in ("data", "signal")}
    return Outcome(
        outcome.frame, products=raw, warnings=[*notices(outcome.frame.warnings), _NOT_CALIBRATED]
    )
