"""The rows of the viewer's list: the blocks of files, and what was made of them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ftirlab.analysis.subtraction import subtract
from ftirlab.analysis.transmission import absorbance
from ftirlab.core import spectrum as units
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Interferogram, Measurement
from ftirlab.core.names import readable
from ftirlab.core.spectrum import Spectrum
from ftirlab.core.stored import is_hdf5
from ftirlab.display.viewer.overlay import title_of
from ftirlab.formats.reading import MeasurementFile, is_of_an_instrument
from ftirlab.formats.source import Source

STATABLE_UNITS = {
    "Not stated": units.UNSTATED,
    "Absorbance": units.ABSORBANCE,
    "Transmittance, 0 to 1": units.TRANSMITTANCE,
    "Transmittance, %": units.PERCENT_TRANSMITTANCE,
    "Single beam": units.SIGNAL,
    "Radiance, mW/(m² sr cm⁻¹)": units.RADIANCE,
}
"""What a user can say of a file that does not say what its values are."""

_WITH_OPTIONS = "If it is a spectrum, 'Open with options' in the File menu can say how to read it."
_OPUS_BLOCKS = {
    "sm": "Sample beam", "rf": "Background beam", "phsm": "Sample phase",
    "phrf": "Background phase", "igsm": "Sample interf.", "igrf": "Background interf.",
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Entry:
    """A spectrum or an interferogram under the name that the list and the legend show.

    Attributes
    ----------
    file, block
        Where it was read. What was made in the viewer has neither.
    stands_for_file
        It is the file's most processed block, and the others are listed under it.
    unit_was_stated
        By the user, since the file has none.
    """

    name: str
    data: Measurement
    file: MeasurementFile | None = None
    block: str = ""
    stands_for_file: bool = False
    unit_was_stated: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", replace(self.data, name=self.name))

    @property
    def kind(self) -> str:
        if self.data.metadata.get("format") == "OPUS" and self.block in _OPUS_BLOCKS:
            return _OPUS_BLOCKS[self.block]
        if isinstance(self.data, Interferogram):
            return "Interferogram"
        return title_of(self.data) if self.data.unit else "No unit"

    @property
    def other_blocks(self) -> list[str]:
        return self.file.blocks[1:] if self.file and self.stands_for_file else []

    @property
    def lacks_unit(self) -> bool:
        return isinstance(self.data, Spectrum) and (self.unit_was_stated or not self.data.unit)

    def with_unit(self, unit: str) -> "Entry":
        return replace(self, data=replace(self.spectrum(), unit=unit), unit_was_stated=bool(unit))

    def read_block(self, block: str) -> "Entry":
        assert self.file
        return Entry(f"{self.name}, {block}", self.file.read(block), self.file, block)

    def spectrum(self) -> Spectrum:
        if isinstance(self.data, Interferogram):
            raise InputError(
                f"{self.name} is an interferogram. Under Analyse, 'Raw spectrum' transforms it."
            )
        return self.data

    def raw(self, *, spectrum: bool = False) -> Measurement:
        """What the detector saw. A file's row gives that from among the file's blocks."""
        if self.file and self.other_blocks and self.file.names_its_raw_signal:
            return replace(self.file.raw(spectrum=spectrum), name=self.name)
        return self.data

    def details(self) -> list[tuple[str, str]]:
        """All that is known of it, ending with the parameters under the file's own names."""
        data = self.data
        known: dict[str, Any] = {"file": self.file and self.file.path, "holds": self.kind}
        if isinstance(data, Interferogram):
            sweeps, samples = data.sweeps.shape
            known |= {"sweeps": sweeps, "samples": samples, "step (cm)": data.step}
            known |= {**data.metadata, **data.settings.to_json()}
        else:
            axis = data.metadata.get("axis", "cm⁻¹")
            known |= {
                "points": len(data),
                f"range ({axis})": "{:.6g} to {:.6g}".format(*data.band),
                f"step ({axis})": data.step,
                "masked points": int((~data.valid).sum()) or None,
                **data.metadata,
                "processing": data.history,
            }
        rows = {key.replace("_", " ").capitalize(): value for key, value in known.items()}
        rows |= self.file.parameters(self.block) if self.file else {}
        return [(key, text) for key, value in rows.items() if (text := _text(value))]


def open_entry(path: Path, taken: Collection[str], **options: str) -> Entry:
    """A file's row, under a name that is not ``taken``."""
    try:
        file = MeasurementFile(path, **options)
        data = file.read(block := file.blocks[0])
    except InputError as error:
        if options or not path.is_file() or is_hdf5(path) or is_of_an_instrument(Source(path)):
            raise
        raise InputError(f"{error} {_WITH_OPTIONS}") from error
    name = path.name if path.name not in taken else f"{path.absolute().parent.name}/{path.name}"
    name = free_name(readable(name), taken)
    return Entry(name, data, file, block, stands_for_file=True)


def free_name(name: str, taken: Collection[str]) -> str:
    names = (name, *(f"{name} ({number})" for number in range(2, len(taken) + 3)))
    return next(each for each in names if each not in taken)


def raw_pair(sample: Entry, background: Entry) -> tuple[Measurement, Measurement]:
    """Interferograms if both have one, so that they are transformed alike."""
    pair = sample.raw(), background.raw()
    if all(isinstance(each, Interferogram) for each in pair):
        return pair
    return sample.raw(spectrum=True), background.raw(spectrum=True)


def divided(sample: Entry, background: Entry) -> Entry:
    return Entry(f"{sample.name} / {background.name}", absorbance(*raw_pair(sample, background)))


def subtracted(sample: Entry, reference: Entry, factor: float) -> Entry:
    times = "" if factor == 1 else f"{factor:g} \N{MULTIPLICATION SIGN} "
    name = f"{sample.name} \N{MINUS SIGN} {times}{reference.name}"
    return Entry(name, subtract(sample.spectrum(), reference.spectrum(), factor))


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {_text(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return "; ".join(map(_text, value))
    if isinstance(value, float):
        return f"{value:.8g}"
    return "" if value is None else readable(str(value))
