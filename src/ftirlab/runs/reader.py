"""Reading a run: finished, interrupted, or still being written by another process."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.frame import Frame, FrameHeading
from ftirlab.core.names import PathLike
from ftirlab.core.stored import open_stored
from ftirlab.core.unclosed import is_unclosed
from ftirlab.core.writer_lock import is_being_written
from ftirlab.runs import layout

_DATASETS = ("index", "log", "samples32", "samples64")


class Run:
    """A sequence of frames, read as they are asked for. The file is never changed.

    Attributes
    ----------
    settings
        The ``bench``, ``procedure`` and ``analysis`` that it was recorded with.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self._file = open_stored(self.path, layout.KIND, layout.FORMAT_VERSION)
        try:
            self.settings: dict[str, Any] = json.loads(self._file["settings"][()])
            self.versions: dict[str, str] = json.loads(self._file["versions"][()])
            self._datasets = {name: self._file[name] for name in _DATASETS}
            self.refresh()
        except (KeyError, OSError, RuntimeError, ValueError) as error:
            self.close()
            raise InputError(f"{self.path}: the run is damaged ({error}).") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    def refresh(self) -> None:
        """Take in the frames that a writer has added since."""
        if self._file.swmr_mode:
            for dataset in self._datasets.values():
                dataset.refresh()
        rows = self._datasets["index"][()]
        # A writer flushes after each row, so only the last can be unfinished.
        if len(rows) and self._load(rows[-1]) is None:
            rows = rows[:-1]
        self._rows: Array = rows
        self._frames: Array = rows[rows["frame"] >= 0]

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, index: int) -> Frame:
        return layout.decode(*self._checked(self._frames[index]))

    def __iter__(self) -> Iterator[Frame]:
        return (self[index] for index in range(len(self)))

    def attachments(self) -> dict[str, bytes]:
        """The files that the settings name, by the path that they had."""
        return {
            str(each.attrs["path"]): bytes(each[()]) for each in self._file["attachments"].values()
        }

    def header(self, index: int) -> dict[str, Any]:
        """A frame's label, role, time and so on, without reading its samples."""
        try:
            return dict(json.loads(self._text(self._frames[index])))
        except (ValueError, OSError):
            return self._checked(self._frames[index])[0]

    def headings(self) -> list[FrameHeading]:
        """Of all frames. The log is read in one piece, which is many times faster."""
        log = self._datasets["log"][()].tobytes()
        places = self._frames[["log_start", "log_size", "samples_bits"]].tolist()
        try:
            return [
                layout.decode_heading(json.loads(log[start : start + size]), bits)
                for start, size, bits in places
            ]
        except (ValueError, KeyError, TypeError):
            return [FrameHeading.of(frame) for frame in self]  # which names the damaged one

    def with_role(self, role: str) -> list[int]:
        """The numbers of the frames that have this role."""
        return list(np.flatnonzero(self._frames["kind"] == role.encode()).tolist())

    def events(self, kind: str = "", *, newest_first: bool = False) -> Iterator[dict[str, Any]]:
        """Everything on record but the frames, or only the events of one kind."""
        rows = self._rows[self._rows["frame"] < 0]
        rows = rows[rows["kind"] == kind.encode()] if kind else rows
        return (self._checked(row)[0] for row in (rows[::-1] if newest_first else rows))

    def records(self) -> Iterator[Frame | dict[str, Any] | None]:
        """Frames and events in the order of recording, with None for one that is damaged."""
        for row in self._rows:
            loaded = self._load(row)
            yield loaded and (layout.decode(*loaded) if row["frame"] >= 0 else loaded[0])

    @property
    def end(self) -> dict[str, Any] | None:
        """The closing event, with ``status`` and ``results``; None if the run was cut short."""
        last = self._load(self._rows[-1]) if len(self._rows) else None
        return last[0] if last and last[0]["event"] == "end" else None

    @property
    def complete(self) -> bool:
        """Whether the procedure ran to its end, or had none and was stopped."""
        return bool((self.end or {}).get("complete"))

    @property
    def status(self) -> str:
        if end := self.end:
            return str(end["status"])
        return "running" if is_being_written(self.path) else "interrupted"

    @property
    def is_ordinary(self) -> bool:
        """Whether it was closed properly, so that any HDF5 program opens it."""
        return not is_unclosed(self.path) and self.end is not None

    def _text(self, row: Any) -> bytes:
        start = row["log_start"]
        return bytes(self._datasets["log"][start : start + row["log_size"]])

    def _load(self, row: Any) -> tuple[dict[str, Any], Array] | None:
        try:
            dataset = self._datasets[layout.samples_dataset(row["samples_bits"])]
            start, size = row["samples_start"], row["samples_size"]
            samples = dataset[start : start + size] if size else np.empty(0)
            text = self._text(row)
        except (KeyError, OSError, RuntimeError, ValueError):
            return None
        if not text or layout.checksum(text, samples) != row["crc32"]:
            return None
        return json.loads(text), samples

    def _checked(self, row: Any) -> tuple[dict[str, Any], Array]:
        if (loaded := self._load(row)) is None:
            what = f"frame {row['frame']}" if row["frame"] >= 0 else "an event"
            raise InputError(
                f"{self.path}: {what} is damaged. 'ftirlab recover' saves what is intact."
            )
        return loaded
