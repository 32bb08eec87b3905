"""Reading what users save, and writing so that nothing is left half done."""

import codecs
import gzip
import json
import locale
import os
import re
import sys
import time
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

from ftirlab.core.errors import InputError, StorageError

PathLike: TypeAlias = str | os.PathLike[str]

MOST_BYTES = 256 * 2**20
"""Of a file that is read whole."""

_START = 8192
_PAUSES_FOR_AN_OPEN_FILE = (0.01, 0.05, 0.2, 0.5) if sys.platform == "win32" else ()  # s
_GZIP = b"\x1f\x8b"
_WESTERN_PAGE = "cp1252"
_ACCENTED = "[À-ÏÑ-ÖØ-Üß-ïñ-öø-üŒœ]"
# Accents come singly or in pairs within Latin words. Other scripts, misread, give long runs.
_WESTERN = re.compile(
    rf"(?<=[A-Za-z]){_ACCENTED}{{1,2}}(?![^\0-\x7f])|(?<![^\0-\x7f])(?:{_ACCENTED}{{1,2}}(?=[A-Za-z])"
    r"|[àèéÀ°µ±²³¹·ºª«»§©®€\xd7\xa0\u2013\u2014\u2018\u2019\u201c-\u201e…](?![^\0-\x7f\xa0°µ]))"
    r"|(?<=\xa0)[°µ]|\xa0"
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = -1) -> bytes:
    """A file's first ``limit`` bytes, or all of them. It must exist and hold something."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file. {path / '*'} means all the files in it.")
    try:
        with path.open("rb") as file:
            content = file.read(limit)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    if not content:
        raise InputError(f"{path}: the file is empty.")
    return content


def read_unzipped(path: Path) -> bytes:
    """A whole file, if it is within the limit both as it lies and unzipped."""
    zipped = read_bytes(path, len(_GZIP)) == _GZIP
    size = path.stat().st_size
    if size <= MOST_BYTES and zipped:
        size = _unzipped_size(path)
    if size > MOST_BYTES:
        raise InputError(
            f"{path}: it holds over {MOST_BYTES >> 20} MiB, which is more than ftirlab reads."
        )
    return gzip.decompress(read_bytes(path)) if zipped else read_bytes(path)


def _unzipped_size(path: Path) -> int:
    """Counted in little memory, since the size that gzip states need not be true."""
    size = 0
    try:
        with gzip.open(path) as file:
            while size <= MOST_BYTES and (part := file.read(2**20)):
                size += len(part)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the compressed file is cut off or damaged.") from error
    return size


def read_start(path: Path) -> bytes:
    """Enough of a file, gzipped or not, to tell its format by."""
    start = read_bytes(path, _START)
    with suppress(zlib.error):
        if start.startswith(_GZIP):
            return zlib.decompressobj(wbits=31).decompress(start, _START)
    return start


def read_text(path: Path) -> str:
    return decode_text(read_unzipped(path), path)


def decode_text(
    content: bytes, path: Path, encoding: str | None = None, *, whole: bool = True
) -> str:
    """Text in any encoding that Windows programs save, with ``\\n`` line ends.

    Unless it is ``whole``, it may stop within a character.
    """
    try:
        known = _marked_encoding(content) or encoding
        text = _decode(content, known, whole) if known else _unmarked(content, whole)[0]
    except UnicodeError as error:
        raise InputError(
            f"{path}: the text is cut off, damaged or in another encoding ({error})."
        ) from error
    except (LookupError, ValueError):
        raise InputError(f"{path}: '{encoding}' is not an encoding, such as cp1251.") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file, nor a format that ftirlab reads.")
    return text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def may_be_garbled(words: str, content: bytes) -> bool:
    """Whether words from a file were taken for Western European, and do not look it."""
    if _WESTERN.sub("", words).isascii() or _marked_encoding(content):
        return False
    return _unmarked(content, whole=True)[1] == _WESTERN_PAGE


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if start[zeros::2].count(0) > 0.3 * len(start) and 0 not in start[others::2]:
            return encoding
    return None


def _unmarked(content: bytes, whole: bool) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    for encoding in ("utf-8", _own_code_page()):
        with suppress(UnicodeDecodeError):
            return _decode(content, encoding, whole), encoding
    return content.decode(_WESTERN_PAGE, errors="replace"), _WESTERN_PAGE


def _own_code_page() -> str:
    return locale.getencoding() if sys.platform == "win32" else _WESTERN_PAGE


def _decode(content: bytes, encoding: str, whole: bool) -> str:
    if whole:
        return content.decode(encoding)
    b" ".decode(encoding, "ignore")  # Refuses the codecs that are not for text.
    return codecs.getincrementaldecoder(encoding)().decode(content)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of ``path`` only if the block succeeds."""
    target = Path(path)
    if target.is_dir():
        raise StorageError(f"{target} is a folder. Give the name of a file to write.")
    temporary = target.with_name(f".{uuid.uuid4().hex[:12]}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        _replace(temporary, target)
    except OSError as error:
        hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise StorageError(f"{target}: cannot be written ({reason(error)}).{hint}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def _replace(source: Path, target: Path) -> None:
    """Windows refuses while either file is open, as a new one briefly is in a virus scanner."""
    for pause in _PAUSES_FOR_AN_OPEN_FILE:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def write_text(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding=encoding, newline="\n")


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def safe_name(text: str) -> str:
    """A file name for any label, on any system."""
    name = re.sub(r"[^\w.+-]+", "_", text).strip("._")[:80] or "unnamed"
    return f"_{name}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name) else name


def reason(error: BaseException) -> str:
    """The system's few words for an error, without a library's internals."""
    number = getattr(error, "errno", None)
    return os.strerror(number) if isinstance(number, int) and number > 0 else str(error)


def to_json(document: Any, indent: int | None = None) -> str:
    """Strict JSON, in which a number that is not finite becomes null."""
    try:
        return json.dumps(document, indent=indent, allow_nan=False, default=_plain)
    except ValueError:
        lenient = json.loads(json.dumps(document, default=_plain), parse_constant=lambda _: None)
        return json.dumps(lenient, indent=indent)


def _plain(value: Any) -> Any:
    if hasattr(value, "to_json"):
        return value.to_json()
    return value.tolist() if hasattr(value, "tolist") else str(value)
