"""Writing so that nothing is left half done."""

import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ftirlab.core.errors import StorageError, reason
from ftirlab.core.names import PathLike

_PAUSES_FOR_AN_OPEN_FILE = (0.01, 0.05, 0.2, 0.5) if sys.platform == "win32" else ()  # s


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
