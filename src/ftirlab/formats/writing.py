"""Writing in the format that a file's extension names."""

from pathlib import Path

from ftirlab.core.errors import InputError
from ftirlab.core.files import PathLike
from ftirlab.core.interferogram import Measurement
from ftirlab.formats import text
from ftirlab.formats.reading import read


def write(path: PathLike, data: Measurement) -> None:
    """In the format that the extension names."""
    if Path(path).suffix.lower() != ".csv":
        raise InputError(f"{path}: ftirlab writes .csv files. End the name with that.")
    text.write_csv(path, data)


def is_foreign_measurement(path: Path) -> bool:
    """A spectrum that ftirlab did not write, and so could not write again."""
    try:
        return not text.is_ours(path) and read(path) is not None
    except InputError:
        return False
