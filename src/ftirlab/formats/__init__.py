"""Files in and out. One module per format; ``read`` knows a format by its content."""

from pathlib import Path

from ftirlab.core.errors import InputError
from ftirlab.core.files import PathLike, read_bytes
from ftirlab.core.interferogram import Interferogram, Measurement
from ftirlab.core.spectrum import Spectrum
from ftirlab.core.stored import stored_kind
from ftirlab.formats import hitran, opus, text
from ftirlab.physics.lines import LineList


def read(path: PathLike, block: str | None = None) -> Measurement:
    """Read a spectrum or an interferogram.

    ``block`` picks one of several in the file: an OPUS block, or the name or number of a text
    column. The default is the most processed.
    """
    path = Path(path)
    if _is_opus(path):
        return opus.OpusFile(path).read(block)
    if kind := stored_kind(path):
        raise InputError(f"{path} is a {kind}, not a spectrum.")
    if hitran.holds_lines(path):
        raise InputError(f"{path} is a line list, not a spectrum.")
    return text.read_spectrum(path, block)


def read_raw(path: PathLike, *, spectrum: bool = False) -> Measurement:
    """What the detector saw: the interferogram if there is one, unless ``spectrum`` is set."""
    path = Path(path)
    return opus.OpusFile(path).read_raw(spectrum=spectrum) if _is_opus(path) else read(path)


def read_spectrum(path: PathLike, block: str | None = None) -> Spectrum:
    data = read(path, block)
    if isinstance(data, Interferogram):
        raise InputError(f"{path}: this is an interferogram. Use 'ftirlab transform' first.")
    return data


def read_reference(path: PathLike) -> LineList | Spectrum:
    """What describes a gas: HITRAN lines, or a spectrum."""
    path = Path(path)
    if not _is_opus(path) and hitran.holds_lines(path):
        return hitran.read_lines(path)
    return read_spectrum(path)


def block_names(path: PathLike) -> list[str]:
    """The names that ``read`` takes as ``block``."""
    path = Path(path)
    return opus.OpusFile(path).blocks if _is_opus(path) else text.column_names(path)


def _is_opus(path: Path) -> bool:
    return read_bytes(path, len(opus.MAGIC)) == opus.MAGIC
