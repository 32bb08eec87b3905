"""One way into every format, which is known by the file's content."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np

from ftirlab.core.arrays import Band
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Interferogram, Measurement
from ftirlab.core.keywords import fields_among, refusing_misspelt
from ftirlab.core.names import PathLike
from ftirlab.core.notice import Notice, notices
from ftirlab.core.settings import validate
from ftirlab.core.spectrum import Spectrum, require_wavenumbers
from ftirlab.core.stored import stored_kind
from ftirlab.formats import (
    advice,
    hitran,
    hitran_xsc,
    netcdf,
    sfit4_ascii,
    sfit4_results,
    stored_results,
    workbook,
)
from ftirlab.formats.jcamp import reader as jcamp
from ftirlab.formats.samples import interferogram_from
from ftirlab.formats.source import Contents, ReadOptions, Source
from ftirlab.formats.text import reader as text
from ftirlab.formats.text.headings import unit_of
from ftirlab.formats.vendors import (
    agilent,
    designs_prototypes,
    omnic,
    opus,
    perkin_elmer,
    spc,
    unread,
)
from ftirlab.physics.lines import LineList

_MOST_NAMED = 12  # blocks in a message; about one line
_OTHER_DATA = (b"PK", b"\x0e\x03\x13\x01")  # .npz and HDF4


class Format(Protocol):
    """A module that reads one format."""

    def recognizes(self, source: Source) -> bool:
        """By the start of the file alone."""

    def contents(self, source: Source) -> Contents: ...


# From the surest sign to the vaguest. What none of them knows is taken for columns of text.
_FORMATS: tuple[Format, ...] = (
    opus, netcdf, omnic, perkin_elmer, designs_prototypes,
    jcamp, sfit4_results, sfit4_ascii, hitran_xsc, agilent, spc, workbook, unread,
)  # fmt: skip


class MeasurementFile:
    """The spectra and interferograms in a file of any format."""

    def __init__(self, path: PathLike, **options: Any) -> None:
        self.path = Path(path)
        self._source = Source(self.path, validate(ReadOptions, options, str(path)))
        if kind := stored_kind(self.path):
            raise InputError(f"{path} is a {kind}, not a spectrum.")
        if self._source.start.startswith(_OTHER_DATA) and not workbook.recognizes(self._source):
            raise InputError(
                f"{path} is an archive or an HDF4 file, not a spectrum. 'ftirlab clean' takes .npz "
                "sets, and 'ftirlab airs l1c' granules. Save a workbook as .xlsx or CSV, and "
                "unpack a .zip."
            )
        reader = _format_of(self._source)
        if reader is None and hitran.holds_lines(self._source):
            raise InputError(f"{path} is a line list, not a spectrum.")
        self._honours_unit = reader in (None, netcdf, workbook)
        with np.errstate(invalid="ignore"):  # damaged bytes can be a signalling NaN
            self._contents = (reader or text).contents(self._source)

    @property
    def blocks(self) -> list[str]:
        return list(self._contents.blocks)

    def read(self, block: str | int | None = None) -> Measurement:
        with np.errstate(invalid="ignore"):
            data = self._checked(self._named(block))
        if block is not None or self._contents.ranked or len(self.blocks) == 1:
            return data
        warning = Notice(
            f"{self.path} has {len(self.blocks)} spectra, and '{self.blocks[0]}' was used.",
            advice=advice.BLOCK,
            code="several-spectra",
            source="file",
        )
        return replace(data, warnings=(*data.warnings, warning))

    def parameters(self, block: str) -> dict[str, Any]:
        """Under the format's own names, where it has more than a measurement's metadata hold."""
        listed = self._contents.parameters
        return dict(listed(self._named(block))) if listed else {}

    @property
    def names_its_raw_signal(self) -> bool:
        """Whether the format says which blocks are raw, so that `raw` need not take the first."""
        return self._contents.raw is not None

    def raw(self, *, spectrum: bool = False) -> Measurement:
        names = self._contents.raw
        if names is None:
            return self.read()
        if not names:
            raise InputError(
                f"{self.path} holds no raw signal, only: {self._listed()}. Have the instrument's "
                "program save the sample interferogram or the single-channel spectrum."
            )
        return self.read(names[-1 if spectrum else 0])

    @property
    def series(self) -> list[str]:
        """The blocks that are measurements of one kind: all of them, or only the default."""
        return self.blocks[:1] if self._contents.ranked or self._contents.windows else self.blocks

    def window_for(self, band: Band | None) -> str | None:
        """Where the blocks are windows of one measurement, the first that holds most of a band."""
        if band is None or not self._contents.windows:
            return None
        return max(self.blocks, key=lambda name: as_spectrum(self.read(name)).overlap(band))

    def _named(self, block: str | int | None) -> str:
        if block is None:
            return self.blocks[0]
        if block in self._contents.blocks:
            return str(block)
        names = {**(self._contents.aliases or {}), **{name.lower(): name for name in self.blocks}}
        name = names.get(str(block).lower())
        if name not in self._contents.blocks:
            raise InputError(f"{self.path} has no block '{block}'. It has: {self._listed()}.")
        return str(name)

    def _listed(self) -> str:
        names = self.blocks
        return ", ".join(names if len(names) <= _MOST_NAMED else [*names[:3], "...", names[-1]])

    def _checked(self, name: str) -> Measurement:
        data, blocks = self._as_told(self._contents.blocks[name]()), self._contents.blocks

        def beside(other: str) -> Measurement:
            found = blocks[other]()
            return self._as_told(found) if isinstance(found, Interferogram) else found

        for result in self._contents.stored_results:
            whole = {result.spectrum, *result.interferograms} <= blocks.keys()
            if whole and name in result.interferograms and isinstance(data, Interferogram):
                return stored_results.checked(data, name, result, beside)
        return data

    def _as_told(self, data: Measurement) -> Measurement:
        step, unit = self._source.options.step, self._source.options.unit
        if unit and isinstance(data, Spectrum) and not self._honours_unit:
            unit, factor = self._source.naming(unit_of, unit)
            data = replace(data, values=data.values * factor, unit=unit)
        if step is None:
            return data
        if isinstance(data, Interferogram):
            return replace(data, step=step)
        if not data.valid.all():
            raise InputError(f"{self.path}: an interferogram needs every one of its samples.")
        metadata = {key: value for key, value in data.metadata.items() if key != "axis"}
        about_the_axis = ("other-axis", "axis-in-doubt")
        warnings = [each for each in notices(data.warnings) if each.code not in about_the_axis]
        return interferogram_from(
            data.values.real, step, name=data.name, metadata=metadata, warnings=warnings
        )


@refusing_misspelt
def read(
    path: PathLike,
    block: str | int | None = None,
    *,
    axis: Literal["cm-1", "um", "nm"] | None = None,
    unit: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    step: float | None = None,
) -> Measurement:
    """Read a spectrum or an interferogram, in any format that ftirlab knows.

    The format is known by the file's content. The keywords settle a file that is ambiguous.

    Parameters
    ----------
    path : str or Path
        The file, which may be gzipped.
    block : str or int, optional
        One of several in the file, as ``ftirlab info`` lists them. Default: the most processed.
    axis : {"cm-1", "um", "nm"}, optional
        The unit of the axis, whatever the file says.
    unit : str, optional
        The unit of the values, as a column's heading would state it, like ``"absorbance"``.
    decimal : {".", ","}, optional
        The decimal mark in text.
    encoding : str, optional
        Of text without a byte-order mark, like ``"cp1251"``.
    step : float, optional
        The path difference between samples, cm. The file is then read as an interferogram.

    Returns
    -------
    Spectrum or Interferogram
        A spectrum's axis is in cm-1 and ascends. Its ``unit`` says what its values are.

    Raises
    ------
    InputError
        If the file is missing, damaged or ambiguous.

    References
    ----------
    The manual's page *File formats*, which says what each reader was checked against.

    Examples
    --------
    >>> _ = Path("film.csv").write_text("8,0.10\\n10,0.52\\n12.5,0.31\\n")
    >>> film = ftirlab.read("film.csv", axis="um", unit="absorbance")
    >>> print(film.wavenumber, film.values)
    [ 800. 1000. 1250.] [0.31 0.52 0.1 ]
    """
    return MeasurementFile(path, **fields_among(locals(), ReadOptions)).read(block)


def read_raw(path: PathLike, *, spectrum: bool = False) -> Measurement:
    """Read what the detector saw, which is what a calibration needs.

    A vendor's file often holds a result too, such as absorbance. `read` would give that.

    Parameters
    ----------
    path : str or Path
        The file.
    spectrum : bool
        Take the single-channel spectrum, even if the file has the interferogram.

    Returns
    -------
    Interferogram or Spectrum
        In the instrument's units.

    Raises
    ------
    InputError
        If the file says that it holds no raw signal.

    References
    ----------
    The manual's page *File formats*.

    Examples
    --------
    >>> with ftirlab.open_bench("simulated") as lab:
    ...     _ = ftirlab.write("wall.nc", lab.acquire("wall").data)
    >>> type(ftirlab.read_raw("wall.nc")).__name__
    'Interferogram'
    """
    data = MeasurementFile(path).raw(spectrum=spectrum)
    return data if isinstance(data, Interferogram) else require_wavenumbers(data)


def read_raw_together(paths: Sequence[PathLike], *, spectra: bool = False) -> list[Measurement]:
    """Interferograms if every file has one, else spectra throughout."""
    measurements = [read_raw(path, spectrum=spectra) for path in paths]
    if spectra or len({type(each) for each in measurements}) == 1:
        return measurements
    return read_raw_together(paths, spectra=True)


def read_spectrum(path: PathLike, block: str | None = None) -> Spectrum:
    return as_spectrum(read(path, block))


def as_spectrum(data: Measurement) -> Spectrum:
    if isinstance(data, Interferogram):
        raise InputError(f"{data.name}: this is an interferogram.", advice=advice.TRANSFORM)
    return require_wavenumbers(data)


def read_reference(path: PathLike) -> LineList | Spectrum:
    """Read what describes a gas: a list of its lines, or a measured spectrum of it.

    Parameters
    ----------
    path : str or Path
        HITRAN lines (``.par`` or CSV), or a spectrum in any format that `read` knows.

    Returns
    -------
    LineList or Spectrum
        Lines go to `cross_section` and `retrieve_gas`. A spectrum goes to `absorber_from`.

    References
    ----------
    Gordon et al. (2022), The HITRAN2020 molecular spectroscopic database. J. Quant. Spectrosc.
    Radiat. Transfer 277, 107949. https://doi.org/10.1016/j.jqsrt.2021.107949

    Examples
    --------
    >>> x = np.arange(900.0, 1000)
    >>> band = ftirlab.Spectrum(x, 0.2 * np.exp(-(((x - 947) / 4) ** 2)), "absorbance")
    >>> _ = ftirlab.write("gas.jdx", band)
    >>> ftirlab.read_reference("gas.jdx").unit
    'absorbance'
    """
    path = Path(path)
    return hitran.read_lines(path) if is_line_list(path) else read_spectrum(path)


def is_line_list(path: Path) -> bool:
    source = Source(path)
    return _format_of(source) is None and hitran.holds_lines(source)


def is_of_an_instrument(source: Source) -> bool:
    """Whether it begins as an instrument's file does, even if it cannot be read."""
    return source.start.startswith(_OTHER_DATA) or _format_of(source) not in (None, netcdf)


def _format_of(source: Source) -> Format | None:
    return next((each for each in _FORMATS if each.recognizes(source)), None)
