"""Files in and out. One module per format; ``read`` knows a format by its content."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ftirlab.core.errors import InputError
from ftirlab.core.files import PathLike, read_bytes
from ftirlab.core.interferogram import Interferogram, Measurement
from ftirlab.core.spectrum import Spectrum
from ftirlab.core.stored import stored_kind
from ftirlab.formats import hitran, opus, sfit4_ascii, sfit4_results, text
from ftirlab.physics.lines import LineList


def read(path: PathLike, block: str | None = None) -> Measurement:
    """Read a spectrum or an interferogram.

    ``block`` picks one of several in the file: an OPUS block, the number of an SFIT4 block, or
    the name or number of a text column. The default is the most processed.
    """
    path = Path(path)
    if _is_opus(path):
        return opus.OpusFile(path).read(block)
    if kind := stored_kind(path):
        raise InputError(f"{path} is a {kind}, not a spectrum.")
    if blocks := sfit4_blocks(path):
        return _one_of(path, blocks, block)
    if hitran.holds_lines(path):
        raise InputError(f"{path} is a line list, not a spectrum.")
    return text.read_spectrum(path, block)


def read_raw(path: PathLike, *, spectrum: bool = False) -> Measurement:
    """What the detector saw: the interferogram if there is one, unless ``spectrum`` is set."""
    path = Path(path)
    return opus.OpusFile(path).read_raw(spectrum=spectrum) if _is_opus(path) else read(path)


def read_raw_together(paths: Sequence[PathLike], *, spectra: bool = False) -> list[Measurement]:
    """Interferograms if every file has one, else spectra throughout."""
    measurements = [read_raw(path, spectrum=spectra) for path in paths]
    if spectra or len({type(each) for each in measurements}) == 1:
        return measurements
    return read_raw_together(paths, spectra=True)


def read_spectrum(path: PathLike, block: str | None = None) -> Spectrum:
    data = read(path, block)
    if isinstance(data, Interferogram):
        raise InputError(f"{path}: this is an interferogram. Use 'ftirlab transform' first.")
    return data


def read_reference(path: PathLike) -> LineList | Spectrum:
    """What describes a gas: HITRAN lines, or a spectrum."""
    path = Path(path)
    if is_line_list(path):
        return hitran.read_lines(path)
    return read_spectrum(path)


def block_names(path: PathLike) -> list[str]:
    """The names that ``read`` takes as ``block``."""
    path = Path(path)
    if blocks := sfit4_blocks(path):
        return list(blocks)
    return opus.OpusFile(path).blocks if _is_opus(path) else text.column_names(path)


def is_line_list(path: Path) -> bool:
    of_sfit4 = sfit4_ascii.holds_spectra(path) or sfit4_results.holds_spectra(path)
    return not (_is_opus(path) or of_sfit4) and hitran.holds_lines(path)


def is_foreign_measurement(path: Path) -> bool:
    """A spectrum that ftirlab did not write, and so could not write again."""
    try:
        return _is_opus(path) or (not text.is_ours(path) and read(path) is not None)
    except InputError:
        return False


def write(path: PathLike, data: Measurement) -> None:
    """In the format that the extension names."""
    if Path(path).suffix.lower() != ".csv":
        raise InputError(f"{path}: ftirlab writes .csv files. End the name with that.")
    text.write_csv(path, data)


def sfit4_blocks(path: Path) -> dict[str, Spectrum]:
    """The spectra in any of SFIT4's files, by name; none if it is not one."""
    if sfit4_ascii.holds_spectra(path):
        return {str(place): each for place, each in enumerate(sfit4_ascii.read_blocks(path), 1)}
    return sfit4_results.read_blocks(path) if sfit4_results.holds_spectra(path) else {}


def _one_of(path: Path, blocks: dict[str, Spectrum], name: str | None) -> Spectrum:
    if name is not None and name not in blocks:
        raise InputError(f"{path} has no block '{name}'. It has: {', '.join(blocks)}.")
    spectrum = blocks[name or next(iter(blocks))]
    if name is None and len(blocks) > 1:
        warning = (
            f"{path} has {len(blocks)} blocks, and the first was used. "
            "'ftirlab convert --block' extracts another."
        )
        return replace(spectrum, warnings=(*spectrum.warnings, warning))
    return spectrum


def _is_opus(path: Path) -> bool:
    return read_bytes(path, len(opus.MAGIC)) == opus.MAGIC
