"""The choices of a gas retrieval, for functions, stages, files and the command line alike."""

from typing import Annotated

from pydantic import AfterValidator, Field

from ftirlab.analysis.channeling.budget import PROFFIT_AMPLITUDE, PROFFIT_PERIODS
from ftirlab.core.settings import Length, NonNegative, Range, Settings, Wavenumber
from ftirlab.core.settings_fields import EVERYDAY, Shown
from ftirlab.physics.apodization import WINDOWS, window
from ftirlab.physics.constants import ATMOSPHERE


def _known_form(form: str) -> str:
    window(form)
    return form


Apodization = Annotated[
    str, AfterValidator(_known_form), Field(json_schema_extra={"enum": [*WINDOWS]})
]


class SharedGasOptions(Settings):
    """Those that read the same in a function's arguments and in a file."""

    pressure: Annotated[float, Field(ge=50), Shown("Pa")] = ATMOSPHERE
    """Total pressure in the cell, Pa."""

    range: Annotated[Range | None, EVERYDAY] = None
    """Of the fit, cm-1. Default: 800 to 1200 for NH3, else each gas's strongest band."""

    gas_temperature_uncertainty: Annotated[NonNegative, Shown("K")] = 0.5
    """Of a temperature that is given, K. With 0 it is held exactly."""

    line_shape: Apodization | None = None
    """The apodization of the spectra. Default: the one that fits best."""

    baseline_degree: Annotated[int, Field(ge=0, le=12)] = 4
    """Of the polynomial that absorbs the windows' emission and the background's drift."""

    wavenumbers: Annotated[tuple[Wavenumber, ...] | None, Shown(flag="--at")] = None
    """Where 'pointwise' and 'ratio' read the spectrum. Default for NH3: 932 and 967 cm-1."""

    ridge_range: Range | None = None
    """Of 'ridge', cm-1. Default: the range if one is given, else 900 to 1000 for NH3."""

    penalty: NonNegative | None = None
    """Of 'ridge'. Default: chosen by cross-validation."""

    alignment: bool = False
    """From a cell in transmission, also find modulation efficiency, phase error and zero offset."""

    field_of_view: Annotated[float, Field(ge=0, le=100), Shown("mrad")] = 0.0
    """Half the angle in the interferometer, mrad, so that it is not counted as misalignment."""

    fit_channeling: bool = False
    """Look for fringes in the residual, and fit them together with the gas."""

    channeling_periods: Annotated[tuple[Wavenumber, ...], Field(min_length=1)] = PROFFIT_PERIODS
    """Of the fringes whose cost is stated, cm-1."""

    channeling_amplitudes: tuple[NonNegative, ...] = (PROFFIT_AMPLITUDE,)
    """Their total, which they share equally in quadrature; or one for each period."""

    channeling_systematic: Annotated[float, Field(ge=0, le=1)] = 0.5
    """The share of their variance that is the same in every spectrum."""


class GasOptions(SharedGasOptions):
    path_length: Length
    """Through the gas, m."""

    gas_temperature: Annotated[float, Field(ge=120, le=1500)] | None = None
    """In K, if it was measured. Otherwise 'fit' finds it, and the others assume 293.15 K."""
