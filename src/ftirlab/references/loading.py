"""From a file, or a name in the cache, to a gas that can be fitted."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ftirlab.analysis.gas import Absorber, absorber_from
from ftirlab.analysis.gas.absorber import states_amount
from ftirlab.analysis.gas.reference import nearest_bands
from ftirlab.core.errors import InputError
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.spectrum import Spectrum
from ftirlab.formats import MeasurementFile, hitran_xsc, is_line_list
from ftirlab.formats.hitran import read_line_lists, read_lines
from ftirlab.formats.reading import as_spectrum
from ftirlab.physics.ammonia import ammonia_lines
from ftirlab.physics.constants import ATMOSPHERE
from ftirlab.references.cache import file_or_cached, looked_up

BUILT_IN = "built-in NH3"


def located(path: Path) -> Path | str:
    """The file, or the cached one of this name; or for ammonia with neither, `BUILT_IN`."""
    if path.name == BUILT_IN:
        return BUILT_IN
    found = looked_up(path)
    return BUILT_IN if path.name.lower() in ("nh3", "ammonia") and not found.is_file() else found


def load_references(
    paths: Sequence[Path | str],
    amounts: Sequence[float],
    gas: str | None,
    temperature: float | None,
    pressure: float | None,
) -> list[Absorber]:
    """The gases to be found, from files or the cache.

    ``amounts`` go to all the spectra in turn if there are as many, and else to those that state
    none. ``gas`` picks from a line list of several; without it, all are taken.
    """
    loaded: list[Absorber] = []
    lists = []
    for path in paths:
        if path == BUILT_IN:
            loaded.append(ammonia_lines())
        elif not is_line_list(path := file_or_cached(Path(path))):
            loaded.append(_spectrum(path, temperature, pressure))
        else:
            lists.append(path)
            held = sorted(read_line_lists(path), key=len, reverse=True)
            picks = gas is not None and (len(held) > 1 or len(paths) == 1)
            loaded += [read_lines(path, gas)] if picks else held
    if gas is not None and paths and not lists:
        raise InputError(f"{paths[0]} is no line list. A gas can be picked only from a line list.")
    takers = loaded if len(loaded) == 1 else [each for each in loaded if isinstance(each, Spectrum)]
    if amounts and len(amounts) != len(takers):
        takers = [each for each in takers if not states_amount(absorber_from(each))]
        if len(amounts) != len(takers):
            raise InputError(
                f"There are {len(amounts)} reference amounts, and {len(takers)} references that "
                "state none. Give one for each of those, in their order."
            )
    given = dict(zip(takers, amounts, strict=False))
    return [absorber_from(each, given.get(each)) for each in loaded]


def load_interferents(
    paths: Iterable[Path | str], temperature: float | None, pressure: float | None
) -> list[Absorber]:
    """Every gas in these files."""
    gases: list[Absorber] = []
    for path in paths:
        if path == BUILT_IN:
            gases.append(ammonia_lines())
        elif is_line_list(path := file_or_cached(Path(path))):
            gases += read_line_lists(path)
        else:
            gases.append(absorber_from(_spectrum(path, temperature, pressure)))
    return gases


def _spectrum(path: Path, temperature: float | None, pressure: float | None) -> Spectrum:
    file = MeasurementFile(path)
    spectrum = as_spectrum(file.read())
    if spectrum.metadata.get("format") != hitran_xsc.FORMAT:
        return spectrum
    bands = [as_spectrum(file.read(name)) for name in file.blocks]
    if len(formulas := dict.fromkeys(band.metadata["formula"] for band in bands)) > 1:
        raise InputError(
            f"{path} holds {', '.join(formulas)}. Extract one with 'ftirlab convert --block'."
        )
    return nearest_bands(bands, temperature or ROOM_TEMPERATURE, max(pressure or ATMOSPHERE, 1.0))
