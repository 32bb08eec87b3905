"""Telling a run that is being written from one whose writer died. HDF5 marks both alike."""

from contextlib import suppress
from pathlib import Path


def _lock_path(run: Path) -> Path:
    return run.with_name(f".{run.name}.lock")


class WriterLock:
    """The system releases it when its holder dies. Where locks do not work, it does nothing."""

    def __init__(self, run: Path) -> None:
        from filelock import FileLock

        self._path = _lock_path(run.absolute())
        self._lock = FileLock(self._path, thread_local=False)
        with suppress(OSError, NotImplementedError):
            self._lock.acquire(timeout=1)

    def release(self) -> None:
        with suppress(OSError):
            self._lock.release()
            self._path.unlink(missing_ok=True)


def is_being_written(run: Path) -> bool:
    from filelock import FileLock, Timeout

    if not _lock_path(run).exists():
        return False
    try:
        with FileLock(_lock_path(run), timeout=0):
            return False
    except Timeout:
        return True
    except (OSError, NotImplementedError):
        return False
