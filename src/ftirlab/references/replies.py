"""Reading what a server sent, before any of it is kept."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ftirlab.core.errors import InputError, StorageError, reason
from ftirlab.references.download import DownloadError

T = TypeVar("T")


def read_reply(content: bytes, read: Callable[[Path], T]) -> T:
    if content.lstrip().startswith(b"<"):
        raise DownloadError(
            "The server sent a web page instead of data. It may be down, or this network may "
            "want you to sign in. Nothing was stored."
        )
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "reply")
            path.write_bytes(content)
            return read(path)
    except InputError as error:
        message = str(error).replace(str(path), "The server's reply")
        raise DownloadError(f"{message} Nothing was stored.") from error
    except OSError as error:
        raise StorageError(f"The reply cannot be saved for checking ({reason(error)}).") from error
