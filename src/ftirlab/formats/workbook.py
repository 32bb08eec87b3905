"""Excel workbooks (.xlsx). Each sheet is read as if it had been saved as text."""

import io
import warnings
from collections.abc import Callable, Iterable
from zipfile import ZipFile

from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Measurement
from ftirlab.core.reading import MOST_BYTES
from ftirlab.formats.source import Contents, Source
from ftirlab.formats.text import reader as text

_FIRST_NAME = 30  # where a zip archive names its first member
_MEMBERS = (b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/")


def begins_as_workbook(start: bytes) -> bool:
    return start.startswith(b"PK\x03\x04") and start.startswith(_MEMBERS, _FIRST_NAME)


def recognizes(source: Source) -> bool:
    return begins_as_workbook(source.start)


def contents(source: Source) -> Contents:
    """With several sheets of numbers, a block is named like ``Sheet2: absorbance``."""
    found: dict[str, Contents] = {}
    refused: dict[str, InputError] = {}
    sheets = _sheets(source)
    for title, rows in sheets.items():
        try:
            found[title] = text.contents(source.with_text(rows))
        except InputError as error:
            refused[title] = error
    if not found:
        # The longest sheet is the one that was meant.
        longest = max(refused, key=lambda title: len(sheets[title]), default=None)
        raise refused[longest] if longest else source.error("no sheet of it holds numbers.")
    if len(sheets) == 1:
        return next(iter(found.values()))
    blocks: dict[str, Callable[[], Measurement]] = {}
    for title, sheet in found.items():
        blocks |= {f"{title}: {name}": read for name, read in sheet.blocks.items()}
    aliases = {
        title.lower(): f"{title}: {next(iter(each.blocks))}" for title, each in found.items()
    }
    # A sheet that cannot be read stays in the list, so that another is not taken in silence.
    blocks |= {title: _raising(error) for title, error in refused.items()}
    return Contents(blocks, aliases=aliases)


def _raising(error: InputError) -> Callable[[], Measurement]:
    def read() -> Measurement:
        raise error

    return read


def _sheets(source: Source) -> dict[str, str]:
    """Those with several rows of numbers. A formula gives the value that was saved with it."""
    import openpyxl

    content = io.BytesIO(source.content)
    try:
        with ZipFile(content) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise source.error(f"it holds over {MOST_BYTES >> 20} MiB once unpacked.")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state too few rows
                lines = _lines(source, sheet.iter_rows(values_only=True))
                if sum(map(_has_a_number, lines)) > 1:
                    sheets[sheet.title] = "\n".join(lines) + "\n"
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the library passes on whatever its zip and XML parsers raise
        raise source.error(
            "it is cut off or damaged, or an Office file of another kind than .xlsx. Save its "
            "numbers as CSV."
        ) from error
    return sheets


def _lines(source: Source, rows: Iterable[Iterable[object]]) -> list[str]:
    """All of one width, since a row stops at its last cell that is filled."""
    lines, width = [], 0
    for row in rows:
        cells = ("" if cell is None else " ".join(str(cell).split()) for cell in row)
        lines.append("\t".join(cells).rstrip("\t"))
        width = max(width, lines[-1].count("\t"))
        if width * len(lines) > MOST_BYTES:
            raise source.error("a sheet has more cells than ftirlab reads.")
    return [line + "\t" * (width - line.count("\t")) for line in lines]


def _has_a_number(line: str) -> bool:
    return any(cell.lstrip("+-")[:1].isdigit() for cell in line.split("\t"))
