"""When an emissivity or its temperature is not to be believed."""

import math

import numpy as np

from ftirlab.analysis.emissivity import smoothness
from ftirlab.analysis.emissivity.air import Air
from ftirlab.analysis.emissivity.result import Method
from ftirlab.analysis.emissivity.surface import MEASURE_IT, Surface
from ftirlab.analysis.radiance import default_band
from ftirlab.core.arrays import Band, rms, robust_sigma
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import Advice, Notice
from ftirlab.core.spectrum import Spectrum

_SIGNIFICANT = 3.0  # sigma
_UNDETERMINED = 5.0  # K: outdoors this is 0.08 in emissivity, and a guess would do as well
_BEYOND_CHANCE = 0.03  # of the points; noise puts a twentieth as many beyond three sigma
_WITNESS: Band = (750.0, 1400.0)  # most instruments see well here, and silicates are blackest
_SKY_LINES: Band = (1130.0, 1270.0)  # any sky has many here, and a few metres of air have few
# Of the contrast. Real rocks in a chamber show 0.001, and real sand under the sky 0.01 to 0.03.
_FAINTEST_SKY_LINES = 0.005


def assumed_black(surface: Surface) -> Notice:
    return Notice(
        f"{surface.name}: a room has no lines to tell the temperature by, so the emissivity is "
        "assumed to reach 1 somewhere. That suits rocks, and is far off for a shiny surface.",
        code="assumed-highest",
        source="emissivity",
        advice=Advice(
            "Give a measured --temperature, or state the assumption with --highest.",
            "Give a measured temperature or the highest emissivity in Settings.",
        ),
    )


def reflects_a_sky(surface: Surface, kelvin: float, air: Air) -> list[Notice]:
    """For a surface that is said to be in a room, where nothing that falls on it has lines."""
    lined, fine = surface.points_in(_SKY_LINES), surface.fine_structure(kelvin)
    fine -= surface.smoothed(fine)  # which leaves less of a mineral's sharp edges
    if not surface.has_lines(fine, lined):
        return []
    # By the median, which the few narrow bands of a crystal or a plastic do not move.
    depth = robust_sigma(fine[lined]) / rms(surface.contrast(kelvin)[lined])
    if depth < _FAINTEST_SKY_LINES + air.loss_in_the_window:
        return []
    return [
        Notice(
            f"{surface.name} has narrow lines in {_SKY_LINES[0]:.0f}:{_SKY_LINES[1]:.0f} cm-1, "
            "which neither a solid nor a room has. If it lay outdoors, it reflects a sky that is "
            "far colder than the stated surroundings, and its emissivity comes out far too low.",
            code="reflects-a-sky",
            source="emissivity",
            advice=Advice(
                "Give a view of a diffuse plate with --sky.",
                "Give a view of a diffuse plate as the sky in Settings.",
            ),
        )
    ]


def require_determined(surface: Surface, temperature: Estimate) -> None:
    if not temperature.uncertainty < _UNDETERMINED:
        raise InputError(
            f"{surface.name}: the sky's lines leave its temperature uncertain by "
            f"{temperature.uncertainty:.0f} K. The surface is too shiny, the lines are too weak, "
            "or the sky changed between the two views.",
            advice=MEASURE_IT,
        )


def against_the_lines(
    surface: Surface, temperature: Estimate, highest: Estimate | None
) -> list[Notice]:
    """A sky with lines is a second opinion on a temperature, measured or from ``highest``."""
    band = default_band(surface.radiance, smoothness.USUAL_RANGE)
    try:
        second = surface.temperature(smoothness.by_smoothness(surface, band)[0])
    except smoothness.ShinySurface:
        if highest and not smoothness.is_shiny(np.array(highest.value)):
            raise
        return []
    except InputError:
        return []
    allowed = _SIGNIFICANT * math.hypot(second.uncertainty, temperature.uncertainty)
    if abs(second.value - temperature.value) <= allowed:
        return []
    suspect = "the highest emissivity" if highest else "the thermometer's contact"
    text = (
        f"{surface.name}: at {temperature.value:.1f} K the sky's lines remain in the emissivity. "
        f"They vanish at {second}. Check {suspect}, and that the sky did not change."
    )
    return [Notice(text, code="lines-remain", source="emissivity")]


def impossible(emissivity: Spectrum, band: Band, method: Method) -> list[Notice]:
    """No surface emits more than a blackbody, or less than nothing.

    A narrow range can look right by itself, so the rest of the window is a witness too.
    """
    wider = min(band[0], _WITNESS[0]), max(band[1], _WITNESS[1])
    return _impossible(emissivity.crop(band), method) or _impossible(emissivity.crop(wider), method)


def _impossible(emissivity: Spectrum, method: Method) -> list[Notice]:
    assert emissivity.noise is not None
    values, margin = emissivity.values, _SIGNIFICANT * emissivity.noise
    above, below = values > 1 + margin, values < -margin
    if (above | below).sum() <= _BEYOND_CHANCE * emissivity.valid.sum():
        return []
    worst = np.nanargmax(np.maximum(values - 1, -values) / margin)
    causes = "The temperature or the surroundings are wrong"
    if method == "highest":
        causes = "The range may miss the highest emissivity, the surroundings may be wrong"
    elif method == "smoothness":
        causes = "The sky may have changed between the two views"
    text = (
        f"{emissivity.name}: the emissivity is {values[worst]:.2f} at "
        f"{emissivity.wavenumber[worst]:.0f} cm-1, which is impossible. {causes}, or the surface "
        "has more than one temperature."
    )
    return [Notice(text, code="impossible-emissivity", source="emissivity")]
