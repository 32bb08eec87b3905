"""What a gas retrieval returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ftirlab.analysis.gas.absorber import Cell
from ftirlab.core.arrays import Array, rms
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import warnings_to_json
from ftirlab.physics.absorption import number_density
from ftirlab.physics.line_shape import LineShape


@dataclass(frozen=True, eq=False)
class GasCurve:
    """What was fitted for one pair: radiance for ``fit``, else the absorbance -ln t."""

    name: str
    wavenumber: Array
    measured: Array
    model: Array
    background: Array | None = None

    @property
    def residual(self) -> Array:
        return np.asarray(self.measured - self.model)


@dataclass(frozen=True, eq=False)
class GasResult:
    """The amount of a gas.

    Attributes
    ----------
    column
        Mole fraction times path, ppm m, at the gas's own temperature and pressure.
    gas_temperature
        Fitted if ``temperature_fitted``; else assumed, with the uncertainty allowed for it.
    detection_limit
        The least column that would stand three sigma above the noise, ppm m.
    peak_optical_depth
        At the centre of the strongest line, before the instrument blurs it.
    thermal_contrast
        For each pair, by how many kelvin the background differs from the gas at its lines.
    details
        Figures that belong to one method.
    """

    method: str
    gas: str
    column: Estimate
    gas_temperature: Estimate
    temperature_fitted: bool
    detection_limit: float
    peak_optical_depth: float
    thermal_contrast: tuple[float, ...]
    line_shape: LineShape
    cell: Cell
    curves: tuple[GasCurve, ...]
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def mole_fraction(self) -> Estimate:
        return self.column.scaled(1 / self.cell.path_length, "ppm")

    @property
    def concentration(self) -> Estimate:
        density = number_density(self.gas_temperature.value, self.cell.pressure)
        return self.mole_fraction.scaled(1e-6 * density, "molecules/m3")

    @property
    def detected(self) -> bool:
        return self.column.value > self.detection_limit

    def to_json(self) -> dict[str, Any]:
        estimates = ("column", "mole_fraction", "concentration", "gas_temperature")
        return {
            "method": self.method,
            "gas": self.gas,
            **{name: getattr(self, name).to_json() for name in estimates},
            "temperature_fitted": self.temperature_fitted,
            "detected": self.detected,
            "detection_limit": self.detection_limit,
            "peak_optical_depth": self.peak_optical_depth,
            "thermal_contrast": list(self.thermal_contrast),
            "line_shape": asdict(self.line_shape),
            "residual_rms": [rms(curve.residual) for curve in self.curves],
            **self.details,
            **warnings_to_json(self.warnings),
        }
