"""The choices of a channeling fit, for functions, stages and the command line alike."""

from typing import Annotated

from pydantic import Field

from ftirlab.analysis.channeling.search import MOST_BEAMS
from ftirlab.core.settings import Range, Settings, Wavenumber
from ftirlab.core.settings_fields import EVERYDAY, Shown
from ftirlab.physics.channeling import FringeModel

FALSE_ALARM = 0.003


class ChannelingOptions(Settings):
    range: Annotated[Range | None, EVERYDAY] = None
    """Of the fit, cm-1. Default: the whole spectrum."""

    model: FringeModel | None = None
    """Default: PS, unless the data favour IP."""

    periods: Annotated[tuple[Wavenumber, ...], Shown(flag="--period")] = ()
    """Fringes to fit even if they are not significant, cm-1."""

    most_beams: Annotated[int, Field(ge=0, le=MOST_BEAMS)] = MOST_BEAMS
    """The search ends at this many. With 0, only the given ones are fitted."""

    false_alarm: Annotated[float, Field(gt=0, le=0.5)] = FALSE_ALARM
    """The share of spectra of pure noise in which a beam may be found."""

    knot_spacing: Wavenumber | None = None
    """Of the background, which takes up all longer periods, cm-1. Default: 8, or as needed."""

    zero_shift: float | None = None
    """Default: fitted if a transmittance with deep lines is given, else 0."""

    refractive_index: Annotated[float, Field(ge=1, le=10)] | None = None
    """Of a film, or 1 for an empty cell. With it, the thickness is given in micrometres."""
