"""Whether a folder of results is complete, and was made from the present inputs and settings.

A folder cannot be written in one step, so a receipt is written into it last.
"""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ftirlab._version import __version__
from ftirlab.core.json_text import to_json
from ftirlab.core.writing import write_text

RECEIPT = ".ftirlab-receipt.json"


def fingerprint(*inputs: object) -> str:
    """Of settings and files. A file, given by its absolute path, counts by name, size and time."""
    plain = _with_files_described(json.loads(to_json([__version__, *inputs])))
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def write_receipt(folder: Path, inputs: str, outputs: Iterable[Path]) -> None:
    """``inputs`` is a fingerprint. Outputs that do not exist are left out."""
    files = {path.relative_to(folder).as_posix(): _state(path) for path in outputs if path.exists()}
    write_text(folder / RECEIPT, to_json({"inputs": inputs, "outputs": files}))


def is_up_to_date(folder: Path, inputs: str) -> bool:
    try:
        receipt = json.loads((folder / RECEIPT).read_bytes())
        return receipt["inputs"] == inputs and all(
            _state(folder / name) == state for name, state in receipt["outputs"].items()
        )
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _state(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _with_files_described(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_files_described(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_with_files_described(each) for each in value]
    # Unlike Path.is_file, this takes any text, however long.
    if isinstance(value, str) and Path(value).is_absolute() and os.path.isfile(value):  # noqa: PTH113
        return [Path(value).name, *_state(Path(value))]
    return value
