"""Names, masses and partition sums of HITRAN's molecules, from HAPI's tables.

HAPI: Kochanov et al., J. Quant. Spectrosc. Radiat. Transfer 177, 15 (2016).
"""

import contextlib
import io
import warnings
from functools import cache
from typing import Any

from ftirlab.core.errors import InputError


@cache
def quiet_hapi() -> Any:
    # Importing it prints a banner and changes the warning filters.
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import hapi
    return hapi


def molecule_name(molecule: int) -> str:
    try:
        return str(quiet_hapi().moleculeName(molecule))
    except KeyError:
        raise InputError(f"HITRAN has no molecule number {molecule}.") from None


def molecule_mass(molecule: int, isotopologue: int) -> float:
    """In g/mol. An isotopologue that HAPI does not know gets the main one's mass."""
    try:
        return float(quiet_hapi().molecularMass(molecule, isotopologue))
    except KeyError:
        return float(quiet_hapi().molecularMass(molecule, 1))


def partition_sum(molecule: int, temperature: float) -> float:
    """Of the main isotopologue. Only its ratios are used, and those hardly differ among them."""
    hapi = quiet_hapi()
    try:
        return float(hapi.partitionSum(molecule, 1, float(temperature)))
    except Exception as error:  # HAPI raises nothing narrower
        raise InputError(
            f"HITRAN has no partition sum of {molecule_name(molecule)} at {temperature:g} K "
            f"({error})"
        ) from error
