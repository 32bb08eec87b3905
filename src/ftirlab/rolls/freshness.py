"""Whether a folder's results were made from its project as that is now.

The housekeeping says what they were made from, in a way that outlasts copying the folder.
"""

import json
import zlib
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from ftirlab.core.errors import InputError
from ftirlab.core.notice import Advice, Notice
from ftirlab.core.provenance import checksum
from ftirlab.rolls.file_names import HOUSEKEEPING
from ftirlab.rolls.project import FILE_NAME, RollProject

OUTDATED, MAYBE_OUTDATED = "results-outdated", "results-maybe-outdated"

# Files that are copied together differ by this much, and a memory stick keeps no finer times.
_SAME_TIME = 2.0  # s
_ADVICE = Advice("Run 'ftirlab roll digitize' on the folder again.", "Press Export results.")


def made_from(project: RollProject) -> dict[str, Any]:
    """For the housekeeping, which is published. So it names no folder."""
    return {"keys": _key_digests(project), "files": list(map(_described, project.files))}


def doubt_about_results(folder: Path) -> Notice | None:
    """None if they are current, or if the folder lacks results or a project."""
    if not ((folder / FILE_NAME).is_file() and (folder / HOUSEKEEPING).is_file()):
        return None
    try:
        project = RollProject.load(folder)
        record = json.loads((folder / HOUSEKEEPING).read_bytes()).get("made_from")
        if record is None:
            return _doubt_by_age(folder)
        changed = _changed_keys(project, record["keys"]) or _changed_files(project, record["files"])
    except (InputError, OSError, ValueError, AttributeError, KeyError, TypeError):
        text = (
            f"The results may be older than the project: {FILE_NAME} or {HOUSEKEEPING} cannot "
            "be read to compare them."
        )
        return Notice(text, MAYBE_OUTDATED, "roll", _ADVICE)
    if not changed:
        return None
    text = f"The results are older than the project. Changed since: {', '.join(changed)}."
    return Notice(text, OUTDATED, "roll", _ADVICE)


def _doubt_by_age(folder: Path) -> Notice | None:
    """Release 0.1.0 did not say what its results were made from."""
    project, results = ((folder / name).stat().st_mtime for name in (FILE_NAME, HOUSEKEEPING))
    if project <= results + _SAME_TIME:
        return None
    text = f"The results may be older than the project: {FILE_NAME} was saved after them."
    return Notice(text, MAYBE_OUTDATED, "roll", _ADVICE)


def _described(path: Path) -> dict[str, Any]:
    with suppress(FileNotFoundError):  # its pixels may still be in the window's memory
        return {"name": path.name, "modified": path.stat().st_mtime, "checksum": _checksum(path)}
    return {"name": path.name, "modified": None, "checksum": None}


def _key_digests(project: RollProject) -> list[str]:
    content = project.stated(lambda path: path.name)
    return [
        f"{key} {zlib.crc32(json.dumps(value, sort_keys=True).encode()):08x}"
        for key, value in sorted(content.items())
    ]


def _changed_keys(project: RollProject, recorded: list[str]) -> list[str]:
    keys = {each.split()[0] for each in set(_key_digests(project)) ^ set(recorded)}
    return sorted(keys - {"edited_on"} or keys)  # that one comes with the first edit


def _changed_files(project: RollProject, recorded: list[dict[str, Any]]) -> list[str]:
    """A file that is gone has not changed: an archive may keep its scans elsewhere."""
    changed = []
    for path, then in zip(project.files, recorded, strict=False):
        with suppress(FileNotFoundError):
            untouched = path.stat().st_mtime == then["modified"]  # spares reading gigabytes
            if not untouched and _checksum(path) != then["checksum"]:
                changed.append(path.name)
    return changed


def _checksum(path: Path) -> str:
    status = path.stat()
    return _checksum_of_version(path, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=1024)
def _checksum_of_version(path: Path, size: int, modified: int) -> str:
    """The window exports after every edit, and the tiles stay the same."""
    return checksum(path)
