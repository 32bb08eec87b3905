"""What a format's reader is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Literal, TypeVar

from ftirlab.core.decoding import decode_text
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Measurement
from ftirlab.core.notice import Advice
from ftirlab.core.reading import read_start, read_unzipped
from ftirlab.core.settings import Positive, Settings

MOST_POINTS = 20_000_000
"""In one spectrum or interferogram. As floats, so many take 160 MB."""

MOST_BLOCKS = 100_000
"""More than a day of spectra at one a second; it bounds the work that a damaged count makes."""

T = TypeVar("T")


class ReadOptions(Settings):
    """What settles a file that is ambiguous. Each is also a flag of ``convert`` and ``info``."""

    axis: Literal["cm-1", "um", "nm"] | None = None
    """The unit of the axis, whatever the file says."""

    unit: str | None = None
    """The unit of the values, as a column's heading would state it."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark in text."""

    encoding: str | None = None
    """Of text without a byte-order mark, like cp1251."""

    step: Positive | None = None
    """The path difference between the samples of an interferogram, cm."""


class Source:
    """A file, unzipped if need be, and read only as far as it is asked for."""

    def __init__(self, path: Path, options: ReadOptions | None = None) -> None:
        self.path, self.options = path, options or ReadOptions()

    @cached_property
    def start(self) -> bytes:
        """Enough to tell the format by."""
        return read_start(self.path)

    @cached_property
    def opening(self) -> str:
        """The start as text, for the same purpose. It is empty for a binary file."""
        try:
            return decode_text(self.start, self.path, self.options.encoding, whole=False)
        except InputError:
            return ""

    @cached_property
    def content(self) -> bytes:
        return read_unzipped(self.path)

    @cached_property
    def text(self) -> str:
        return decode_text(self.content, self.path, self.options.encoding)

    def with_text(self, text: str) -> "Source":
        """For text that lies within the file, like a workbook's sheet."""
        part = Source(self.path, self.options)
        part.text, part.content = text, text.encode(errors="replace")
        return part

    def error(self, cause: str, advice: Advice | None = None) -> InputError:
        return InputError(f"{self.path}: {cause}", advice=advice)

    def damaged(self, cause: str) -> InputError:
        return self.error(f"the file is cut off or damaged: {cause}.")

    def naming(self, parse: Callable[[str], T], text: str) -> T:
        """Parse some of its text, with the file's name before any error."""
        try:
            return parse(text)
        except InputError as error:
            raise self.error(str(error)) from None

    def counted(self, count: int, what: str = "points", most: int = MOST_POINTS) -> int:
        """A count that the file states, checked before anything is allocated for it."""
        if not 0 < count <= most:
            raise self.damaged(f"it states {count} {what}, and ftirlab reads from 1 to {most:,}")
        return count


@dataclass(frozen=True)
class StoredResult:
    """A spectrum that the instrument's program made from interferograms, all by their blocks.

    Attributes
    ----------
    background
        Given if the spectrum is a ratio.
    same_scale
        Whether our transform should match its size, or only its shape.
    later
        What the file says was done to it afterwards.
    tolerance
        Where the program's recipe is known less well than usual: rms, of the peak.
    """

    spectrum: str
    sample: str
    background: str | None = None
    same_scale: bool = True
    later: tuple[str, ...] = ()
    tolerance: float | None = None

    @property
    def interferograms(self) -> tuple[str, ...]:
        return (self.sample, self.background) if self.background else (self.sample,)


@dataclass(frozen=True)
class Contents:
    """The measurements in a file, each read when it is called for.

    Attributes
    ----------
    blocks
        By name. The first is the default.
    ranked
        Whether the first is the obvious choice. If not, taking it unasked brings a warning.
    aliases
        Other names for blocks, in lower case.
    raw
        The blocks that hold the detector's signal, interferograms first. None if the format does
        not say.
    windows
        Whether the blocks are parts of the spectral range, rather than other measurements.
    stored_results
        An interferogram is checked against the first of these that it is part of, and whose
        blocks are all there.
    parameters
        For a block's name, all that the file states of it, under the format's own names.
    """

    blocks: Mapping[str, Callable[[], Measurement]]
    ranked: bool = False
    aliases: Mapping[str, str] | None = None
    raw: tuple[str, ...] | None = None
    windows: bool = False
    stored_results: tuple[StoredResult, ...] = ()
    parameters: Callable[[str], Mapping[str, Any]] | None = None

    @classmethod
    def of(cls, blocks: Mapping[str, Measurement], **traits: Any) -> "Contents":
        """For blocks that have been read already."""
        return cls({name: partial(blocks.__getitem__, name) for name in blocks}, **traits)
