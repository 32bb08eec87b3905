"""When an emissivity or its temperature is not to be believed."""

import math

import numpy as np

from ftirlab.analysis.emissivity import smoothness
from ftirlab.analysis.emissivity.result import Method
from ftirlab.analysis.emissivity.surface import MEASURE_IT, Surface
from ftirlab.analysis.radiance import default_band
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import Advice, Notice
from ftirlab.core.spectrum import Spectrum

_SIGNIFICANT = 3.0  # sigma
_UNDETERMINED = 5.0  # K: outdoors this is 0.08 in emissivity, and a guess would do as well
_BEYOND_CHANCE = 0.03  # of the points; noise puts a twentieth as many beyond three sigma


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


def impossible(emissivity: Spectrum, method: Method) -> list[Notice]:
    """No surface emits more than a blackbody, or less than nothing."""
    assert emissivity.noise is not None
    values, margin = emissivity.values, _SIGNIFICANT * emissivity.noise
    above, below = values > 1 + margin, values < -margin
    if (above | below).sum() <= _BEYOND_CHANCE * emissivity.valid.sum():
        return []
    worst = np.nanargmax(np.maximum(values - 1, -values) / margin)
    causes = "The temperature or the surroundings are wrong"
    if method == "smoothness":
        causes = "The sky may have changed between the two views"
    text = (
        f"{emissivity.name}: the emissivity is {values[worst]:.2f} at "
        f"{emissivity.wavenumber[worst]:.0f} cm-1, which is impossible. {causes}, or the surface "
        "has more than one temperature."
    )
    return [Notice(text, code="impossible-emissivity", source="emissivity")]
