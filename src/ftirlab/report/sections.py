"""What a report says about each stage's conclusion."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ftirlab.analysis.calibration import BlackbodyCheck
from ftirlab.analysis.gas import GasResult
from ftirlab.core.estimate import Estimate
from ftirlab.core.plots import Curve, Plot
from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab.core.report_parts import Section, Table
from ftirlab.physics.radiation import brightness_temperature, greybody
from ftirlab.pipeline import plots
from ftirlab.pipeline.stages.calibration import Calibrated
from ftirlab.pipeline.stages.channeling import Fringes
from ftirlab.pipeline.stages.gas import GasAmounts
from ftirlab.pipeline.stages.temperature import Temperatures
from ftirlab.pipeline.stages.transform import RawSpectra
from ftirlab.report.channeling import channeling_section, cost_of_channeling
from ftirlab.report.summary import explain_check

_MOST_CURVES = 21
_MOST_FITS = 12


def sections_for(name: str, conclusion: Any) -> list[Section]:
    """A stage from elsewhere gets a section if its conclusion has ``plots()``."""
    if name in _WRITERS:
        return _WRITERS[name](conclusion)
    pictures = conclusion.plots() if hasattr(conclusion, "plots") else []
    return [Section(name.capitalize(), list(pictures))] if pictures else []


def _few(spectra: Mapping[str, Any], most: int = _MOST_CURVES) -> dict[str, Any]:
    return dict(list(spectra.items())[-most:])


def _raw(raw: RawSpectra) -> list[Section]:
    text = (
        "The signal as the instrument gives it. It is shaped by the detector, by the air in the "
        "beam and by the instrument's own emission, so it is not yet radiance."
    )
    return [Section("Raw spectra", [text, plots.signal_plot(_few(raw.by_label))])]


def _calibration(calibrated: Calibrated) -> list[Section]:
    calibration = calibrated.calibration
    text = (
        "At each wavenumber, signal = gain \N{MULTIPLICATION SIGN} radiance + offset. "
        f"This calibration: {calibration.description}. The instrument responds from "
        f"{calibration.band[0]:.0f} to {calibration.band[1]:.0f} cm⁻¹."
    )
    if calibration.nonlinearity:
        text += (
            f" The detector loses {calibration.gain_loss:.1%} of its sensitivity from the coldest "
            "blackbody to the hottest."
        )
    check = Section("Calibration check", [text])
    if any(row.recovered for row in calibration.blackbodies):
        check.parts.append(explain_check(calibration))
    headings = ("Blackbody", "Temperature", "Measured when left out", "Error", "Remark")
    check.parts.append(Table(headings, [_check_row(row) for row in calibration.blackbodies]))
    if calibrated.blackbodies:
        check.parts.append(_blackbody_plot(calibrated))
    noise = Curve("NESR", calibration.wavenumber, calibration.spread(calibration.nesr))
    ceiling = (0.0, 8 * float(np.quantile(calibration.nesr, 0.25)) or 1.0)
    title = "Noise-equivalent spectral radiance"
    check.parts.append(Plot(title, "NESR (mW/(m² sr cm⁻¹))", (noise,), y_range=ceiling))
    if not calibrated.scenes:
        return [check]
    scenes = _few(calibrated.scenes)
    brightness = (
        "Brightness temperature is that of the blackbody with the same radiance. It is flat for a "
        "blackbody, and shows at a glance where a scene is not one."
    )
    parts: list[Any] = [plots.radiance_plot(scenes), brightness, plots.brightness_plot(scenes)]
    return [check, Section("Calibrated spectra", parts)]


def _check_row(row: BlackbodyCheck) -> list[object]:
    stated = f"{row.state.temperature:.2f} K"
    if row.recovered is None:
        return [row.name, stated, "", "", "cannot be left out"]
    remarks = (["extrapolated"] if row.extrapolated else []) + (["linear"] if row.linear else [])
    return [row.name, stated, row.recovered, f"{row.error:+.2f} K", ", ".join(remarks)]


def _blackbody_plot(calibrated: Calibrated) -> Plot:
    curves = []
    for label, row in zip(calibrated.blackbodies, calibrated.calibration.blackbodies, strict=True):
        spectrum, state = calibrated.blackbodies[label], row.state
        x = spectrum.wavenumber
        emitted = greybody(x, state.temperature, state.emissivity, calibrated.surroundings)
        excess = brightness_temperature(x, spectrum.values) - brightness_temperature(x, emitted)
        curves.append(Curve(label, x, excess))
    band = plots.useful_band(next(iter(calibrated.blackbodies.values())))
    typical = max(float(np.nanmedian(np.abs(curve.y))) for curve in curves)
    limit = min(max(0.5, 3 * typical), 3.0)
    title = "The calibrated blackbodies against Planck's law"
    return Plot(
        title, "Measured - expected (K)", tuple(curves), x_range=band, y_range=(-limit, limit)
    )


def _channeling(fringes: Fringes) -> list[Section]:
    fits = _few(fringes.by_label, _MOST_FITS)
    return [channeling_section(f"Fringes: {label}", fit) for label, fit in fits.items()]


def _temperature(temperatures: Temperatures) -> list[Section]:
    text = (
        "Planck's law is fitted to each surface. The uncertainty includes the calibration's, and "
        "takes the emissivity as stated."
    )
    rows = [
        [
            label,
            fit.temperature,
            Estimate(fit.temperature.value - ZERO_CELSIUS, fit.temperature.uncertainty, "°C"),
            f"{fit.emissivity.value:.2f}",
            "" if fit.is_blackbody else "not a blackbody: see its brightness temperature",
        ]
        for label, fit in temperatures.by_label.items()
    ]
    table = Table(("Surface", "Temperature", "In Celsius", "Emissivity", "Remark"), rows)
    fits = [plots.planck_plot(fit) for fit in _few(temperatures.by_label, _MOST_FITS).values()]
    return [Section("Temperatures", [text, table, *fits])]


def _gas(amounts: GasAmounts) -> list[Section]:
    if not amounts.methods:
        return []
    main = amounts.methods[amounts.chosen]
    shape = main.line_shape
    text = (
        "The gas passes a part t of its background, and emits where it absorbs: radiance = "
        "background \N{MULTIPLICATION SIGN} t + Planck(gas temperature) \N{MULTIPLICATION SIGN} "
        f"(1 - t). Line shape: {shape.form}, {shape.width:.2f} cm⁻¹ wide, shifted by "
        f"{shape.shift:+.2f} cm⁻¹. Path: {main.cell.path_length:g} m."
    )
    headings = ("Column", "Mole fraction", "Gas temperature", "Detection limit")
    rows = [["All backgrounds together", *_gas_row(main)]] if len(main.curves) > 1 else []
    rows += [[label, *_gas_row(result)] for label, result in amounts.samples.items()]
    fringes = [cost_of_channeling(amounts.methods["fit"])] if "fit" in amounts.methods else []
    fits = [plots.gas_plot(main, pair) for pair in range(min(len(main.curves), _MOST_FITS))]
    methods = [[name, *_gas_row(result)] for name, result in amounts.methods.items()]
    comparison: list[Any] = [Table(("Method", *headings), methods), _why_they_differ(amounts)]
    if ridge := amounts.methods.get("ridge"):
        comparison.append(f"The ridge regression reaches r² = {ridge.details['r2']:.3f}.")
        comparison.append(plots.gas_plot(ridge, 0))
    return [
        Section(
            f"Amount of {main.gas}", [text, Table(("Sample", *headings), rows), *fringes, *fits]
        ),
        Section("The four methods", comparison),
    ]


def _gas_row(result: GasResult) -> list[object]:
    kelvin = result.gas_temperature
    temperature = kelvin if result.temperature_fitted else f"{kelvin.value:.2f} K (assumed)"
    return [
        result.column,
        result.mole_fraction,
        temperature,
        f"{result.detection_limit:.1f} ppm m",
    ]


def _why_they_differ(amounts: GasAmounts) -> str:
    fit = amounts.methods.get("fit") or amounts.methods[amounts.chosen]
    if not fit.detected:
        return "No gas was detected, so the methods differ only by their noise."
    if fit.peak_optical_depth < 1:
        return (
            f"The gas is thin (optical depth {fit.peak_optical_depth:.2f} at the strongest line), "
            "so Beer and Lambert's law holds, and the methods differ mainly by the gas "
            "temperature: 'fit' can find it, while the other three must be told or assume it."
        )
    return (
        "They differ because pointwise, ratio and ridge apply Beer and Lambert's law to a spectrum "
        f"that the instrument has blurred to {fit.line_shape.width:.1f} cm⁻¹, which hides that the "
        f"narrow lines are saturated (optical depth {fit.peak_optical_depth:.0f}), and because "
        "they cannot find the gas's temperature. Both errors depend on the background. 'Fit' "
        "computes the lines first and blurs them afterwards, as the instrument does. The ratio "
        "method suffers most: it reads the difference between two nearly opaque peaks."
    )


_WRITERS: dict[str, Callable[[Any], list[Section]]] = {
    "transform": _raw,
    "calibration": _calibration,
    "channeling": _channeling,
    "temperature": _temperature,
    "gas": _gas,
}
