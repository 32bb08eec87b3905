"""The user's folder of downloaded gas references, and their names."""

import os
import re
from pathlib import Path

from ftirlab.core.errors import InputError
from ftirlab.core.names import safe_name

VARIABLE = "FTIRLAB_CACHE"
KINDS = {".par": "HITRAN lines", ".jdx": "NIST spectrum"}

_VARIANT = re.compile(r"_(\d+-\d+|index\d+)$")


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    chosen = os.environ.get(VARIABLE)
    root = Path(chosen).expanduser() if chosen else user_cache_path("ftirlab", appauthor=False)
    return root / "references"


def cache_name(text: str) -> str:
    return safe_name(text.lower().replace(".", "_"))


def cached_files() -> list[Path]:
    return sorted(path for path in cache_folder().glob("*") if path.suffix in KINDS)


def file_or_cached(path: Path) -> Path:
    found = looked_up(path)
    if not (found.suffix or found.exists()):
        raise InputError(
            f"{path}: no such file, nor a gas that 'ftirlab reference fetch' has downloaded."
        )
    return found


def looked_up(path: Path) -> Path:
    """The cached file of this name, if it has no extension and is not a file itself."""
    if path.is_file() or path.suffix:
        return path
    name, files = cache_name(path.name), cached_files()
    found = [each for each in files if each.stem == name] or [
        each for each in files if _VARIANT.sub("", each.stem) == name
    ]
    if len(found) > 1:
        names = ", ".join(each.stem for each in found)
        raise InputError(f"Several references of {path.name} are cached. Name one of: {names}.")
    return found[0] if found else path
