"""Tables of numbers in text, however the program or the person saved them."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.decoding import read_text
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.formats import advice
from ftirlab.formats.source import MOST_POINTS
from ftirlab.formats.text.cells import Dialect, choose_dialect
from ftirlab.formats.text.headings import axis_in
from ftirlab.formats.text.rows import Rows, TextLine, is_comment, sample_of

_PLAIN = {
    "\N{MINUS SIGN}": "-",
    "\xa0": " ",
    "\u202f": " ",
    "\u2009": " ",
    "\ufeff": "",
    "\u200b": "",
}
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}(?![\d.])|\d\d?:\d\d")
_SETTING = re.compile(r'(?i)"?[xy][ _-]?(units?|label)\b|[\w "]++[:=](?! 0)')
_COUNT = re.compile(r'(?i)[#" ]*+(?:NPOINTS|Segments,1,SegmentSize)[\s",;:=]++(\d{1,9})[\s",;]*+')
_LAST_LINES = 60  # so many numbers of fixed width all but surely include one that ends in 0


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of numbers.

    ``rows`` holds NaN for a missing value, ``lines`` is each row's line number in the file, and
    ``titles`` are the lines of text above the headings.
    """

    headings: list[str]
    rows: Array
    lines: Array
    warnings: tuple[str, ...]
    titles: list[str]


def read_table(path: Path) -> Table:
    """Read the one block of numbers in a file. No row within it is passed over."""
    return parse_table(read_text(path), path)


def parse_table(text: str, path: Path, decimal: str | None = None) -> Table:
    try:
        return _parse(text, path, decimal)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def with_plain_signs(text: str) -> str:
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return text


def _parse(text: str, path: Path, decimal: str | None) -> Table:
    text = with_plain_signs(text)
    if text.count("\n") > MOST_POINTS:
        raise InputError(f"it has over {MOST_POINTS:,} lines, which is more than ftirlab reads.")
    sample = sample_of(text)
    for fewest in (2, 1):
        if dialect := choose_dialect(sample, decimal, fewest):
            break
    else:
        raise InputError(
            "no table of numbers was found, and it is in no other format that ftirlab reads. Text "
            "needs wavenumbers in one column and values in another."
        )
    found = Rows(text, dialect, sample, fewest)
    above = [line for line in found.others if line.number < found.first]
    warnings = _check_other_lines(found, above)
    used, passed_over = found.columns()
    headings, titles = _headings(above, dialect, used[-1] + 1, found.width)
    if dialect.delimiter == "," and decimal is None and not any(headings):
        _check_commas(sample)
    lines, rows = found.table(used)
    warnings += _check_count(above, len(rows))
    if len(used) > 1 and (empty := found.empty_columns(used[0], used[1])):
        warnings += [f"its column '{headings[c]}' has no values." for c in empty if headings[c]]
    if found.last == text.count("\n") + 1:
        warnings += _check_last_number(text, dialect, used, found.last)
    return Table(
        [headings[column] for column in used],
        rows,
        lines,
        tuple(
            Notice(f"{path}: {warning}", code="irregular-table", source="file")
            for warning in (*warnings, *passed_over)
        ),
        titles,
    )


def _check_other_lines(found: Rows, above: list[TextLine]) -> list[str]:
    """Refuse or mention each line that is no row, and yet may have been one."""
    hidden, doubtful = [], []
    for line in found.others[max(0, len(above) - 1) :]:
        within, comment = found.first < line.number < found.last, is_comment(line.text)
        cells = found.dialect.split(line.text)
        lead, *rest = [cells[c] if c < len(cells) else "" for c in found.numeric]
        digits, letters = (len(re.findall(kind, lead)) for kind in (r"\d", r"[^\W\d]"))
        is_count = line.number < found.first and line.text.strip(' \t,;"').isdigit()
        begins_as_row = digits > letters and not (comment or is_count or _DATE_OR_TIME.match(lead))
        worded = re.search(r"[^\W\d]{3}", " ".join([lead, *rest]))
        if not comment and (within or (begins_as_row and not worded)):
            raise found.bad_row(line)
        if comment and found.values(line.text.lstrip('#/%!; "')):
            hidden += [line.number] if line.number > found.first else []
        elif begins_as_row or (
            any(re.fullmatch(r"[+-]?\d*[.,]\d[\deE+-]*", cell) for cell in rest)
            and len(cells) <= found.width
            and not _is_label(lead, found, above if line.number < found.first else None)
        ):
            doubtful.append(line.number)
    return [
        f"line {numbers[0]} {what}, and is not used."
        + (f" The same holds for {len(numbers) - 1} more." if len(numbers) > 1 else "")
        for numbers, what in ((hidden, "is commented out"), (doubtful, "looks like a damaged row"))
        if numbers
    ]


def _is_label(cell: str, found: Rows, above: list[TextLine] | None) -> bool:
    """Whether a word beside numbers belongs there, ``above`` the rows or below them."""
    if above is None:
        return bool(re.match(r"(?i)\W*(mean|av|total|sum|min|max|med|st)|[#/%!;]+$", cell))
    higher = found.dialect.split(above[-2].text) if len(above) > 1 else []
    under_headings = len(higher) == found.width and any(map(axis_in, higher))
    return not under_headings and bool(re.fullmatch(r"#?\s*[A-Za-z]{2}[^/!?.]*|[#/%!;]+", cell))


def _check_count(above: list[TextLine], rows: int) -> list[str]:
    """Against the number of points that a header states."""
    for line in above:
        if (found := _COUNT.fullmatch(line.text)) and (stated := int(found[1])) != rows:
            conflict = f"line {line.number} states {stated} points, and it holds {rows}."
            if rows < stated:
                raise InputError(
                    f"the file is cut off: {conflict} If rows were removed on purpose, remove "
                    "that line too."
                )
            return [conflict]
    return []


def _check_commas(sample: list[str]) -> None:
    whole = [line for line in sample if re.fullmatch(r"[\d\s,eE+-]++", line)]
    split = [line for line in whole if line.strip(", ").count(",") > 1]
    if split and 2 * len(whole) > len(sample):
        raise InputError(
            f"in {split[0][:60]!r} the commas may all separate columns, or some may be decimal "
            "commas.",
            advice=advice.DECIMAL,
        )


def _check_last_number(text: str, dialect: Dialect, used: list[int], line: int) -> list[str]:
    """A file without a final line end may stop within a number, which those above can betray."""
    *earlier, final = map(dialect.split, text[-(2**22) :].rsplit("\n", _LAST_LINES)[-_LAST_LINES:])
    column = len(final) - 1
    if column not in used:
        return []
    above = [row[column] for row in earlier if len(row) > column]
    numbers = [cell for cell in above if dialect.value(cell) is not None]
    forms = set(map(_form, numbers))
    if final[-1]:
        shortfall = min(map(len, forms), default=0) - len(_form(final[-1]))
        # Spreadsheets drop final zeros, so without any above, a shorter number may be whole.
        fixed = any(cell.endswith("0") or "e" in cell.lower() for cell in numbers)
        sure = fixed and len(forms) == 1 and shortfall > 0 and len(above) >= 10
        likely = shortfall > 1 and len(above) >= 3 and dialect.value(final[-1]) is not np.nan
    else:
        sure = likely = all(above)
    message = (
        f"the file seems to be cut off: line {line} ends in {final[-1][:60]!r}, which is shorter "
        "than the numbers above it. If it is whole, add a line end after it."
    )
    if sure:
        raise InputError(message)
    return [message] if likely else []


def _form(cell: str) -> str:
    return re.sub(r"\d", "0", cell.lstrip("+-0123456789")).replace("-", "+")


def _headings(
    above: list[TextLine], dialect: Dialect, fewest: int, width: int
) -> tuple[list[str], list[str]]:
    """Names of the columns, from up to two lines (names, then units), and the lines left over."""
    headings = [""] * width
    titles = [line.text for line in above if line.text.strip("-=_*#+|:,; \t")]
    for line in titles[:-3:-1]:
        text = re.sub(r"^ *(?:[#/!]+|[%;] ) *(?![ ,;\t])", "", line)
        cells = dialect.split(text)
        if len(cells) != width and dialect.delimiter is None:
            cells = re.split(r"\s{2,}|\t", text.strip())
            if len(cells) != width:
                cells = re.findall(r"\S++(?:\s++[(\[][^\]]{0,40}?(?:\]|\)(?!\S)))?", text)
        is_title = width > 1 and not any(cells[1:])
        if len(cells) == 2 and cells[1][:1].isdigit():
            is_title = any(headings) or bool(re.search("(?i)laser|excit|resol|time|date", cells[0]))
        if len(cells) < fewest or any(cells[width:]) or is_title or _SETTING.match(text):
            break
        titles.pop()
        cells += [""] * width
        headings = [f"{cell} {below}".strip() for cell, below in zip(cells, headings, strict=False)]
    return headings, titles
