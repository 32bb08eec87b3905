"""From a file, or a name in the cache, to a gas that can be fitted."""

from collections.abc import Iterable
from pathlib import Path

from ftirlab.analysis.gas import Absorber, absorber_from
from ftirlab.analysis.gas.reference import nearest_bands
from ftirlab.core.errors import InputError
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.spectrum import Spectrum
from ftirlab.formats import MeasurementFile, hitran_xsc, is_line_list
from ftirlab.formats.hitran import read_line_lists, read_lines
from ftirlab.formats.reading import as_spectrum
from ftirlab.physics.constants import ATMOSPHERE
from ftirlab.references.cache import file_or_cached, looked_up


def load_reference(
    path: Path | None,
    amount: float | None,
    gas: str | None,
    temperature: float | None,
    pressure: float | None,
) -> Absorber | None:
    """The gas to be found, from a file or the cache. None stands for the built-in NH3."""
    if path is None or (path.name.lower() in ("nh3", "ammonia") and not looked_up(path).is_file()):
        return None
    path = file_or_cached(path)
    if is_line_list(path):
        return absorber_from(read_lines(path, gas), amount)
    if gas is not None:
        raise InputError(f"{path} is a spectrum. A gas can be picked only from a line list.")
    return absorber_from(_spectrum(path, temperature, pressure), amount)


def load_interferents(
    paths: Iterable[Path], temperature: float | None, pressure: float | None
) -> list[Absorber]:
    """Every gas in these files."""
    gases: list[Absorber] = []
    for path in map(file_or_cached, paths):
        if is_line_list(path):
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
