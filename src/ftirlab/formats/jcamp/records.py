"""JCAMP-DX text as blocks of labelled records."""

import math
import re
from collections import ChainMap
from collections.abc import Iterator, MutableMapping
from dataclasses import dataclass, field
from itertools import pairwise

from ftirlab.formats.source import MOST_BLOCKS, Source

TABLES = ("XYDATA", "XYPOINTS")
PEAK_TABLES = ("PEAKTABLE", "PEAKASSIGNMENTS")
_LABEL = re.compile(r"^[ \t]*##([^=\n]*)=?", re.MULTILINE)
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[Ee][+-]?\d+)?", re.ASCII)
_DECISIVE = {*TABLES, "NPOINTS", "FIRSTX", "LASTX", "XFACTOR", "YFACTOR", "XUNITS", "YUNITS"}
_LONGEST_SHARED = 1000  # characters; a row of an NTUPLES header has a few dozen
_PAGE_FORM = re.compile(r"\((\w)\+\+\((\w)\.\.\2\)\)|\((\w)(\w)\.\.\3\4\)")


def plain_label(label: str) -> str:
    """Case, spaces, dashes, slashes and underscores mean nothing in a label."""
    return re.sub(r"[\s/_-]", "", label).upper()


@dataclass
class Block:
    """From ``##TITLE`` to ``##END``. ``lines`` tells where in the file each record starts."""

    source: Source
    records: MutableMapping[str, str] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    pages: list["Block"] = field(default_factory=list)
    children: int = 0

    def text(self, label: str) -> str:
        return " ".join(self.records.get(plain_label(label), "").split())

    def stated(self, label: str) -> float | None:
        """The number that a record starts with, if it does."""
        match = _NUMBER.match(self.text(label))
        value = float(match[0].replace(",", ".")) if match else math.nan
        return value if math.isfinite(value) else None

    def number(self, label: str, default: float | None = None) -> float:
        """A number without which the data cannot be read."""
        text = self.text(label)
        if not text and default is not None:
            return default
        value = self.stated(label)
        if value is None or not _NUMBER.fullmatch(text):
            raise self.source.damaged(f"##{label} is missing or is not a number")
        return value

    @property
    def is_link(self) -> bool:
        return self.text("DATATYPE").upper() == "LINK" or "BLOCKS" in self.records

    @property
    def table(self) -> str | None:
        return next((label for label in TABLES if label in self.records), None)

    def ends_at_title(self, of_a_spectrum: bool) -> bool:
        """Whether a title that follows begins another block."""
        links = self.text("DATATYPE").upper() == "LINK"
        return "TITLE" in self.records or (links and of_a_spectrum)

    def add(self, label: str, value: str, line: int) -> None:
        if label == "PAGE":
            self.pages.append(Block(self.source))
            self.source.counted(len(self.pages), "pages", MOST_BLOCKS)
        holder = self.pages[-1] if self.pages and "NTUPLES" in self.records else self
        if label not in holder.records:
            holder.records[label], holder.lines[label] = value, line
        elif label == "DATATABLE" or (
            label in _DECISIVE and value.split() != holder.records[label].split()
        ):
            raise self.source.damaged(f"line {line} states ##{label} a second time")


def labels_in(text: str) -> set[str]:
    return {plain_label(label) for label in _LABEL.findall(text)}


def _records(text: str) -> Iterator[tuple[str, str, int]]:
    text = re.sub(r"\$\$.*", "", text).replace("\x1a", "\n")
    match, line, place = _LABEL.search(text), 1, 0
    while match:
        following = _LABEL.search(text, match.end())
        line, place = line + text.count("\n", place, match.start()), match.start()
        value = text[match.end() : following.start() if following else None]
        yield plain_label(match[1]), value, line
        match = following


def blocks_of(source: Source) -> list[Block]:
    """Every block in the file, with each page of an NTUPLES block as one."""
    blocks: list[Block] = []
    opened: list[Block] = []
    records = list(_records(source.text))
    bounds = [(line, label) for label, _, line in records if label in ("TITLE", "END")]
    # A link may lack a title. The one that follows it is then a spectrum's, and has its own END.
    innermost = {line for (line, _), (_, following) in pairwise(bounds) if following == "END"}
    for label, value, line in records:
        if label == "END":
            if opened:
                _require_children(opened.pop())
            continue
        if not opened or (label == "TITLE" and opened[-1].ends_at_title(line in innermost)):
            if opened and not opened[-1].is_link:
                raise source.damaged(f"the block before line {line} has no ##END")
            if opened:
                opened[-1].children += 1
            opened.append(Block(source))
            blocks.append(opened[-1])
            source.counted(len(blocks), "blocks", MOST_BLOCKS)
        opened[-1].add(label, value, line)
    for block in opened:
        # A count of the blocks shows that none is lost, even without the outer ##END.
        if not block.text("BLOCKS") or not block.children:
            raise source.damaged("it stops before its ##END")
        _require_children(block)
    return [each for block in blocks for each in _pages(block) or [block]]


def _require_children(block: Block) -> None:
    if block.children < (stated := block.number("BLOCKS", 0)):
        raise block.source.damaged(f"it states {stated:g} blocks and holds {block.children}")


def _pages(block: Block) -> list[Block]:
    """NTUPLES state in columns, one for each variable, what a plain block states in records."""
    if "NTUPLES" not in block.records:
        return []
    names = ("SYMBOL", "VARDIM", "UNITS", "FIRST", "LAST", "FACTOR")
    # Each page goes through these again, so their length is limited.
    shared = {label: text[:_LONGEST_SHARED] for label, text in block.records.items()}
    for page in block.pages:
        form, _, rows = page.records.get("DATATABLE", "").partition("\n")
        page.records = ChainMap(dict(page.records), shared)
        if "PEAKS" in form.upper():
            page.records["PEAKTABLE"] = rows
            continue
        symbols = page.text("SYMBOL").upper().replace(" ", "").split(",")
        match = _PAGE_FORM.match(form.upper().replace(" ", ""))
        variables = [symbol for symbol in match.groups() if symbol] if match else []
        if not match or not set(variables) <= set(symbols):
            raise block.source.error(
                f"ftirlab does not read NTUPLES of the form '{form.strip()[:40]}'. "
                "Export each spectrum as XYDATA."
            )
        x, y = (
            {name: _cell(page.text(name), symbols.index(symbol)) for name in names}
            for symbol in variables
        )
        table, form = ("XYDATA", "(X++(Y..Y))") if match[1] else ("XYPOINTS", "(XY..XY)")
        page.lines[table] = page.lines["DATATABLE"]
        page.records.update({
            table: f"{form}\n{rows}", "NPOINTS": page.text("NPOINTS") or x["VARDIM"],
            "XUNITS": x["UNITS"], "XFACTOR": x["FACTOR"], "FIRSTX": x["FIRST"], "LASTX": x["LAST"],
            "YUNITS": y["UNITS"], "YFACTOR": y["FACTOR"],
        })  # fmt: skip
    return block.pages


def _cell(row: str, column: int) -> str:
    return "".join(row.split(",")[column : column + 1])
