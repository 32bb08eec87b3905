"""The temporary files that a killed process could not remove."""

from collections.abc import Iterable
from contextlib import suppress

from ftirlab.jobs.batch.jobs import Job

_PATTERN = f".{'[0-9a-f]' * 12}.part"  # as ftirlab.core.reading.replacing names them
_CLOCK_STEP = 2.0  # s, of the coarsest file system


def remove_leftovers(cut_short: Iterable[tuple[Job, float, float]]) -> None:
    """Remove those last written during these jobs. No job of the batch may still be running.

    Their names do not say whose they are, and another program may be writing to the same folder.
    """
    for job, start, end in cut_short:
        target = job.target
        for path in target.rglob(_PATTERN) if target.is_dir() else target.parent.glob(_PATTERN):
            with suppress(OSError):
                if start - _CLOCK_STEP <= path.stat().st_mtime <= end:
                    path.unlink()
