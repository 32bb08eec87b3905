"""Telling by its content whose a file is, where this computer has no note of it.

That is the case for all that 0.1.0 wrote, and for a file that was moved. Unless its folder of
results gives its checksum, it counts as ours only if it is laid out exactly as we write it: an
editor or a spreadsheet leaves traces.
"""

import csv
import json
import re
import struct
import tomllib
from contextlib import suppress
from pathlib import Path

from ftirlab.core.errors import InputError
from ftirlab.core.hdf5 import open_hdf5
from ftirlab.core.provenance import Origin, checksum
from ftirlab.core.reading import MOST_BYTES, read_bytes
from ftirlab.core.spectrum import Spectrum
from ftirlab.core.stored import is_hdf5, stored_kind
from ftirlab.formats import for_instruments, netcdf, sfit4_writer
from ftirlab.formats.jcamp import writer as jcamp_writer
from ftirlab.formats.npz import SpectraFile, is_npz
from ftirlab.formats.reading import is_of_an_instrument, read
from ftirlab.formats.source import Source

# A shorter table of numbers is more likely someone's notes than a spectrum.
_FEWEST_POINTS = 8
_NUMBER = r"(?:-?(?:\d+(?:\.\d*[1-9])?(?:e[+-]\d+)?|inf)|nan)"
_NUMERIC_HEADINGS = re.compile(
    r'(wavenumber \[cm-1\],|path \[cm\],|"?x \[.*\]"?,"?(value|radiance)\b'
    r"|wavenumber,intensity\b|column,row,intensity\b).*"
)
_TABLE_HEADINGS = {
    "quantity,of,value,uncertainty,unit,remark": 2,
    "frame,time,label,quantity,value,uncertainty,unit": 4,
    "frame,time,label,quantity,value,uncertainty,unit,notices": 4,
    "time,zenith_angle,azimuth,air_mass": 1,
}
"""Each with the place of a column of numbers."""
_JSON_KEYS = (
    {"about", "results", "radiances", "warnings", "settings"},
    {"ftirlab", "title", "site", "warnings"},
    {"inputs", "outputs"},
    {"format", "guide", "sources", "answers"},
)
_WHOLE_TEXTS = re.compile(
    r"<!DOCTYPE html>\n.*Made with ftirlab [\w.]+\.</footer>\n(<script[^\n]*\n)*</body>\n</html>"
    r"|(?:(?:# For a window from [\d.]+ to [\d.]+ cm-1|(?:# )?band\.\d+\.beam[^\n#]*|)\n)++"
    r"|receivePoints\([^\n]*\);\n"
    r"|! SIMULATED channel properties, made by ftirlab[^\n]*\n(?:[^\n]{86}\n)++",
    re.DOTALL,
)
_ROUND_TRIP_PLOT = re.compile(r"(path|column-mean)-[\w.]+\.png")
_SIMULATED_GRANULE = b"Made by the ftirlab AIRS simulator."


def origin_by_content(path: Path) -> Origin:
    source = Source(path)
    with suppress(InputError, OSError, ValueError):
        if stated := _stated_checksum(path):
            if stated == checksum(path):
                return Origin.OURS
            foreign = is_of_an_instrument(source) and not sfit4_writer.is_ours(source)
            return Origin.INSTRUMENT if foreign else Origin.OTHER
        if (marked := _of_a_marked_format(source)) is not None:
            return marked
        if is_of_an_instrument(source):
            return Origin.INSTRUMENT
        if source.start.startswith(b"\x89PNG"):
            return Origin.OURS if _is_our_picture(path) else Origin.OTHER
        if path.stat().st_size <= MOST_BYTES and _is_our_text(read_bytes(path)):
            return Origin.OURS
        if not _NUMERIC_HEADINGS.match(source.opening):
            data = read(path)
            if not isinstance(data, Spectrum) or len(data) >= _FEWEST_POINTS:
                return Origin.INSTRUMENT if netcdf.recognizes(source) else Origin.EXPORT
    return Origin.OTHER


def _stated_checksum(path: Path) -> str | None:
    """By the document of the results that it lies in, or lies in a folder of."""
    for folder in path.absolute().parents[:2]:
        for name in ("results.json", "housekeeping.json"):
            with suppress(OSError, ValueError, KeyError, TypeError):
                stated = json.loads((folder / name).read_bytes())["checksums"]
                return str(stated[path.absolute().relative_to(folder).as_posix()])
    return None


def _of_a_marked_format(source: Source) -> Origin | None:
    """Formats that instruments and other programs write too, and in which ours bear a mark."""
    path = source.path
    if is_hdf5(path):
        if stored_kind(path):
            return Origin.OURS
        with open_hdf5(path, "r") as file:
            maker = str(file.attrs.get("source", ""))
        return Origin.OURS if re.match(r"(b')?ftirlab ", maker) else None
    if source.start.startswith(b"PK"):
        if not is_npz(path):
            return Origin.OTHER
        ours = {"reason", "simulated"} & {*SpectraFile(path).names}
        return Origin.OURS if ours else Origin.INSTRUMENT
    if source.start.startswith(b"\x0e\x03\x13\x01"):
        return Origin.OURS if _SIMULATED_GRANULE in read_bytes(path) else Origin.INSTRUMENT
    if jcamp_writer.is_ours(source):
        return Origin.OURS if source.content.endswith(b"\n##END=\n") else Origin.OTHER
    if (unchanged := for_instruments.is_our_spc(source)) is not None:
        return Origin.OURS if unchanged else Origin.OTHER
    if sfit4_writer.is_ours(source):
        whole = re.fullmatch(rb"(?:.*\n){4}(?: +-?\d\.\d{7}e[+-]\d+\n)++", source.content)
        return Origin.OURS if whole else Origin.OTHER
    return None


def _is_our_text(content: bytes) -> bool:
    if for_instruments.is_our_dpt(content):
        return True
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return False
    heading, _, rows = text.partition("\n")
    if "\r" in text:
        return False
    if _NUMERIC_HEADINGS.fullmatch(heading):
        commas = len(next(csv.reader([heading]))) - 1
        return bool(re.fullmatch(rf"(?:{_NUMBER}(?:,{_NUMBER}){{{commas}}}\n)++", rows))
    if heading in _TABLE_HEADINGS:
        return text.endswith("\n") and all(
            len(row) == heading.count(",") + 1
            and re.fullmatch(r"[-+.\de]+|nan", row[_TABLE_HEADINGS[heading]])
            for row in csv.reader(rows.splitlines())
        )
    if _WHOLE_TEXTS.fullmatch(text):
        return True
    return _is_our_json(text) if text.startswith("{") else _is_our_toml(text)


def _is_our_json(text: str) -> bool:
    with suppress(ValueError, RecursionError):
        document = json.loads(text)
        as_we_write = (json.dumps(document), json.dumps(document, indent=2) + "\n")
        return text in as_we_write and any(keys <= document.keys() for keys in _JSON_KEYS)
    return False


def _is_our_toml(text: str) -> bool:
    """A roll project, or a bench file that leads to simulators."""
    import tomli_w

    with suppress(ValueError, RecursionError):
        content = tomllib.loads(text)
        is_project = {"format", "tiles"} <= content.keys()
        is_bench = str(content.get("name")).endswith("(SIMULATED)")
        return (is_project or is_bench) and tomli_w.dumps(content) == text
    return False


def _is_our_picture(path: Path) -> bool:
    """Under one of our names, beside its results, and without the notes that editors add."""
    if path.name == "overlay.png":
        companion = path.with_name("housekeeping.json")
    elif path.name.endswith(".l1c.png"):
        companion = path.with_suffix(".nc")
    elif _ROUND_TRIP_PLOT.fullmatch(path.name):
        companion = path.with_name("test-sheet.pdf")
    else:
        return False
    if not companion.exists():
        return False
    content, place, chunks = read_bytes(path), 8, set()
    while place + 8 <= len(content):
        size, name = struct.unpack_from(">I4s", content, place)
        chunks.add(name)
        place += size + 12
    plain = place == len(content) and chunks <= {b"IHDR", b"pHYs", b"IDAT", b"IEND"}
    return plain and _has_a_white_margin(path)


def _has_a_white_margin(path: Path) -> bool:
    """Our plots and overlays begin with a white row. A scan or a photograph does not."""
    from PIL import Image

    with Image.open(path) as picture:
        first_rows = picture.crop((0, 0, picture.width, 2)).convert("L")
        return first_rows.getextrema() == (255, 255) and picture.convert("L").getextrema()[0] != 255
