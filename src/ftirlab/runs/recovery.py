"""Copying what is intact in a run into an ordinary file."""

import uuid
from dataclasses import dataclass, replace
from pathlib import Path

from ftirlab.core.errors import InputError
from ftirlab.core.frame import Frame
from ftirlab.core.names import PathLike
from ftirlab.core.writer_lock import WriterLock, is_being_written
from ftirlab.core.writing import replacing
from ftirlab.runs.reader import Run
from ftirlab.runs.recorder import Recorder, refuse_existing


@dataclass(frozen=True)
class Recovery:
    frames: int
    damaged: int
    complete: bool
    original: Path | None = None


def recover(source: PathLike, target: PathLike) -> Recovery:
    """The source is only read. The copy opens in any HDF5 program."""
    refuse_existing(Path(target))
    with Run(source) as run, replacing(target, "run") as temporary:
        damaged = run.lost
        with Recorder(temporary, run.settings, run.attachments(), run.versions) as copy:
            for record in run.records():
                if isinstance(record, Frame):
                    copy.add(record)
                elif record is None:
                    damaged += 1
                elif record["event"] != "end":
                    copy.log(record)
            end = run.end or {"event": "end", "status": "interrupted", "complete": False}
            if damaged:
                end = {"event": "end", "status": "damaged", "complete": False}
            copy.log(end)
        return Recovery(copy.frames, damaged, end["complete"])


def recover_in_place(path: Path) -> Recovery:
    """The copy takes the run's name, and the original is kept under another."""
    with Run(path) as run:
        if run.is_ordinary and None not in run.records():
            return Recovery(len(run), 0, run.complete)
    if is_being_written(path):
        raise InputError(f"{path} is still being recorded. Stop that first, or copy it with -o.")
    original = path.with_name(f"{path.name}.interrupted")
    refuse_existing(original)
    copy = path.with_name(f"{path.name}.{uuid.uuid4().hex[:8]}.new")
    recovery = recover(path, copy)
    path.rename(original)
    copy.rename(path)
    WriterLock(path).release()  # removes the one that the dead writer left
    return replace(recovery, original=original)
