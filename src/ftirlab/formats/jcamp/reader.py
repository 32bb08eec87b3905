"""Reading JCAMP-DX."""

from functools import partial

from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import Spectrum
from ftirlab.formats.axes import spectrum_from
from ftirlab.formats.jcamp.labels import axis_of, metadata_of, unit_of
from ftirlab.formats.jcamp.records import PEAK_TABLES, TABLES, Block, blocks_of, labels_in
from ftirlab.formats.jcamp.tables import read_table, stated_points
from ftirlab.formats.source import MOST_POINTS, Contents, Source


def recognizes(source: Source) -> bool:
    # Whatever comes before the labels: read as plain columns, the table would lose its factors.
    return not labels_in(source.opening).isdisjoint({"JCAMPDX", "JCAMPCS", *TABLES})


def contents(source: Source) -> Contents:
    blocks = blocks_of(source)
    others = [block for block in blocks if not block.table]
    if any("FIRSTX" in block.records and not _lists_peaks(block) for block in others):
        raise source.damaged("a block describes a spectrum and has no ##XYDATA or ##XYPOINTS")
    spectra = [block for block in blocks if block.table]
    if not spectra:
        held = "a table of peaks, not a" if any(map(_lists_peaks, others)) else "no"
        raise source.error(f"this JCAMP-DX file holds {held} spectrum. Export the full spectrum.")
    # Repeat counts let a few bytes stand for any number of points, in every block.
    source.counted(sum(map(stated_points, spectra)), most=max(MOST_POINTS, len(source.text)))
    return Contents({str(n): partial(_spectrum, block) for n, block in enumerate(spectra, 1)})


def _lists_peaks(block: Block) -> bool:
    return any(label in block.records for label in PEAK_TABLES)


def _spectrum(block: Block) -> Spectrum:
    doubts: list[str] = []
    x, values = read_table(block, doubts)
    unit, warnings = unit_of(block, values)
    return spectrum_from(
        block.source,
        x,
        values,
        axis=axis_of(block),
        unit=unit,
        metadata=metadata_of(block),
        warnings=[
            *(
                Notice(f"{block.source.path}: {doubt}", code="header-contradicted", source="file")
                for doubt in doubts
            ),
            *warnings,
        ],
    )
