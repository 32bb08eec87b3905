"""What a gas retrieval returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ftirlab.analysis.gas.absorber import Cell
from ftirlab.analysis.gas.axis import AxisCorrection
from ftirlab.core.arrays import Array, Band, rms
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import warnings_to_json
from ftirlab.core.plots import RADIANCE_AXIS, Curve, Plot
from ftirlab.core.presentable import Presentable
from ftirlab.physics.absorption import number_density
from ftirlab.physics.line_shape import LineShape


@dataclass(frozen=True, eq=False)
class GasCurve:
    """What was fitted for one pair: radiance or transmittance for ``fit``, else -ln t.

    In transmission, ``background`` is the baseline that was fitted.
    """

    name: str
    wavenumber: Array
    measured: Array
    model: Array
    background: Array | None = None

    @property
    def residual(self) -> Array:
        return np.asarray(self.measured - self.model)


@dataclass(frozen=True, eq=False)
class GasAmount:
    """One gas of a result.

    Attributes
    ----------
    column
        Mole fraction times path, ppm m, at the gas's own temperature and pressure.
    detection_limit
        The least column that would stand three sigma above the noise, ppm m.
    peak_optical_depth
        At the centre of the strongest line, before the instrument blurs it.
    budget
        The column's uncertainty, by its source.
    clean_residual
        Whether the fit explained the spectrum, so that a gas which is not seen is not there.
    """

    column: Estimate
    detection_limit: float
    peak_optical_depth: float
    cell: Cell
    budget: Mapping[str, float]
    clean_residual: bool = True

    @property
    def mole_fraction(self) -> Estimate:
        return self.column.scaled(1 / self.cell.path_length, "ppm")

    @property
    def detected(self) -> bool:
        return self.column.value > self.detection_limit

    @property
    def verdict(self) -> str:
        if self.detected:
            return "detected"
        return "not detected" if self.clean_residual else "undecided"

    def to_json(self) -> dict[str, Any]:
        return {
            "column": self.column.to_json(),
            "mole_fraction": self.mole_fraction.to_json(),
            "detected": self.detected,
            "verdict": self.verdict,
            "detection_limit": self.detection_limit,
            "peak_optical_depth": self.peak_optical_depth,
            "uncertainty_budget": dict(self.budget),
        }


@dataclass(frozen=True, eq=False, repr=False)
class GasResult(Presentable):
    """The amounts of the gases. Its own ``column`` and the like are those of the first.

    Attributes
    ----------
    gases
        Each `GasAmount` by the gas's name, interferents of known strength included.
    gas_temperature
        Fitted if ``temperature_fitted``; else assumed, with the uncertainty allowed for it.
    thermal_contrast
        For each pair, by how many kelvin the background differs from the gas at its lines.
        Empty in transmission.
    windows
        The stretches of the spectrum that were fitted, in true wavenumbers.
    instrument
        What the lines showed of it: ``shift`` in the middle of the range, ``stretch``, ``offset``,
        ``path_difference``, and on request ``modulation_efficiency``, ``phase_error`` and
        ``zero_offset``. Empty if no lines were seen.
    unexplained
        Where the residual is not like noise, on the spectrum's own axis.
    details
        Figures that belong to one method.
    """

    method: str
    gases: Mapping[str, GasAmount]
    gas_temperature: Estimate
    temperature_fitted: bool
    thermal_contrast: tuple[float, ...]
    line_shape: LineShape
    cell: Cell
    curves: tuple[GasCurve, ...]
    windows: tuple[Band, ...]
    transmission: bool = False
    instrument: Mapping[str, Estimate] = field(default_factory=dict)
    unexplained: tuple[Band, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def gas(self) -> str:
        return next(iter(self.gases))

    @property
    def first(self) -> GasAmount:
        return self.gases[self.gas]

    @property
    def column(self) -> Estimate:
        return self.first.column

    @property
    def mole_fraction(self) -> Estimate:
        return self.first.mole_fraction

    @property
    def concentration(self) -> Estimate:
        density = number_density(self.gas_temperature.value, self.cell.pressure)
        return self.mole_fraction.scaled(1e-6 * density, "molecules/m3")

    @property
    def detection_limit(self) -> float:
        return self.first.detection_limit

    @property
    def peak_optical_depth(self) -> float:
        return self.first.peak_optical_depth

    @property
    def detected(self) -> bool:
        return self.first.detected

    @property
    def axis(self) -> AxisCorrection:
        """Its ``apply`` corrects other spectra of the same instrument."""
        return AxisCorrection(self.line_shape.stretch, self.line_shape.offset)

    def to_json(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "gas": self.gas,
            **self.first.to_json(),
            "concentration": self.concentration.to_json(),
            "gases": {name: each.to_json() for name, each in self.gases.items()},
            "transmission": self.transmission,
            "gas_temperature": self.gas_temperature.to_json(),
            "temperature_fitted": self.temperature_fitted,
            "thermal_contrast": list(self.thermal_contrast),
            "line_shape": asdict(self.line_shape),
            "instrument": {name: each.to_json() for name, each in self.instrument.items()},
            "residual_rms": [rms(curve.residual) for curve in self.curves],
            "windows": [list(band) for band in self.windows],
            "unexplained": [list(band) for band in self.unexplained],
            **self.details,
            **warnings_to_json(self.warnings),
        }

    def as_plot(self, pair: int = 0) -> Plot:
        curve = self.curves[pair]
        x = curve.wavenumber
        label = f"{self.gas} by {self.method}, {self.column}"
        curves = [
            Curve("Measured", x, curve.measured),
            Curve(label if len(self.gases) == 1 else "All gases", x, curve.model, "model"),
        ]
        if curve.background is not None:
            name = "Baseline" if self.transmission else "Background"
            curves.append(Curve(name, x, curve.background, "context"))
        fitted = "Transmittance" if self.transmission else RADIANCE_AXIS
        return Plot(
            f"{', '.join(self.gases)} by '{self.method}': {curve.name}",
            fitted if self.method == "fit" else "Absorbance, -ln t",
            tuple(curves),
            residual=Curve("Residual", x, curve.residual),
        )

    def _summary(self) -> dict[str, object]:
        amounts = {
            name: f"{each.mole_fraction}, or {each.column}; {each.verdict}"
            for name, each in self.gases.items()
        }
        how = "fitted" if self.temperature_fitted else "assumed"
        return {
            **amounts,
            "Gas temperature": f"{self.gas_temperature}, {how}",
            "Method": self.method,
        }
