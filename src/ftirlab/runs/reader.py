"""Reading a run: finished, interrupted, or still being written by another process."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.frame import Frame, FrameHeading
from ftirlab.core.names import PathLike
from ftirlab.core.notice import Notice, warnings_from_json
from ftirlab.core.stored import open_stored
from ftirlab.core.unclosed import is_cut_off, is_unclosed
from ftirlab.core.writer_lock import is_being_written
from ftirlab.runs import layout

_DATASETS = ("index", "log", "samples32", "samples64")
_FRAMES_AT_ONCE, _BYTES_AT_ONCE = 32, 4 * 2**20
_MOST_BENCH_WARNINGS = 50  # of a blackbody that strayed all night


class Run:
    """A recording, as a sequence of frames that are read when they are asked for.

    The file is never changed. It may be finished, interrupted, or still being written.

    Parameters
    ----------
    path : str or Path
        The run's file.

    Attributes
    ----------
    settings : dict
        The ``bench``, ``procedure`` and ``analysis`` that it was recorded with.
    lost : int
        How many frames and events are missing from the end of a file that was cut off.

    Examples
    --------
    >>> with ftirlab.open_bench("simulated", record="run.h5") as lab:
    ...     for scene in ("cold", "hot", "wall"):
    ...         _ = lab.acquire(scene)
    >>> with ftirlab.Run("run.h5") as run:
    ...     print(len(run), run[-1].label, run.complete)
    3 wall True
    """

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self._file = open_stored(self.path, layout.KIND, layout.FORMAT_VERSION)
        self._is_cut_off, self._was_unclosed = is_cut_off(self.path), is_unclosed(self.path)
        self.lost = 0
        try:
            self.settings: dict[str, Any] = json.loads(self._file["settings"][()])
            self.versions: dict[str, str] = json.loads(self._file["versions"][()])
            self._datasets = {name: self._file[name] for name in _DATASETS}
            self.refresh()
        except (KeyError, OSError, RuntimeError, ValueError) as error:
            self.close()
            raise InputError(f"{self.path}: the run is cut off or damaged ({error}).") from error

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
        rows = self._index()
        if self._is_cut_off or (self._was_unclosed and not self._file.swmr_mode):
            intact = self._without_damaged_tails(rows)
            unfinished = 0 if self._is_cut_off else 1  # which a dying writer never announced
            rows, self.lost = intact, max(len(rows) - len(intact) - unfinished, 0)
            if self.lost and not len(rows):
                raise ValueError("nothing in it is intact")
        # A writer flushes after each row, so only the last can be unfinished.
        elif len(rows) and self._load(rows[-1]) is None:
            rows = rows[:-1]
        self._rows: Array = rows
        self._frames: Array = rows[rows["frame"] >= 0]

    def __repr__(self) -> str:
        state = self.status if self._file else "closed"
        return f"<Run {self.path.name!r}: {len(self)} frames, {state}>"

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, index: int) -> Frame:
        return layout.decode(*self._checked(self._frames[index]))

    def __iter__(self) -> Iterator[Frame]:
        return self.frames(0, len(self))

    def frames(self, start: int, stop: int) -> Iterator[Frame]:
        """Those from ``start`` to before ``stop``. Several are read at once, which is quicker."""
        rows = self._frames[start:stop]
        size = int(np.max(rows["samples_size"] * rows["samples_bits"] // 8, initial=1))
        at_once = max(1, min(_FRAMES_AT_ONCE, _BYTES_AT_ONCE // size))
        for first in range(0, len(rows), at_once):
            some = rows[first : first + at_once]
            for row, loaded in zip(some, [*map(self._load, some)], strict=True):
                yield layout.decode(*(loaded or self._checked(row)))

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

    def headings(self) -> Iterator[FrameHeading]:
        """Of all frames. The log is read in one piece, which is many times faster."""
        places = self._frames[["log_start", "log_size", "samples_bits"]].tolist()
        try:
            log = self._datasets["log"][()].tobytes()
        except OSError:
            log = b""
        for index, (start, size, bits) in enumerate(places):
            try:
                yield layout.decode_heading(json.loads(log[start : start + size]), bits)
            except (ValueError, KeyError, TypeError):
                yield FrameHeading.of(self[index])  # which says so if it is damaged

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
        last = self._load(self._rows[-1]) if len(self._rows) and not self.lost else None
        return last[0] if last and last[0]["event"] == "end" else None

    @property
    def complete(self) -> bool:
        """Whether the procedure ran to its end, or had none and was stopped."""
        return bool((self.end or {}).get("complete"))

    @property
    def status(self) -> str:
        if end := self.end:
            return str(end["status"])
        if self.lost:
            return "damaged"
        return "running" if is_being_written(self.path) else "interrupted"

    @property
    def is_ordinary(self) -> bool:
        """Whether it was closed properly, so that any HDF5 program opens it."""
        return not (is_unclosed(self.path) or self._is_cut_off) and self.end is not None

    @property
    def warnings(self) -> list[Notice]:
        """Of the file itself."""
        if not (self.lost or self._is_cut_off):
            return []
        loss = f"{self.lost} of its records are damaged" if self.lost else "nothing is missing"
        text = (
            f"{self.path.name} is cut off, as by a write error or an unfinished copy. By its "
            f"checksums, {len(self)} frames are intact, and {loss}."
        )
        return [Notice(text, "cut-off", "run")]

    def bench_warnings(self) -> list[Notice]:
        """What was noticed of the bench while it ran, apart from any frame."""
        rows = self._rows[self._rows["kind"] == b"warning"][:_MOST_BENCH_WARNINGS]
        intact = filter(None, map(self._load, rows))
        return [notice for event, _ in intact for notice in warnings_from_json(event)]

    def _index(self) -> Array:
        """Rows that cannot be read are zeros, which no checksum passes."""
        index = self._datasets["index"]
        with suppress(OSError, RuntimeError):
            return np.asarray(index[()])
        if not (self._is_cut_off or self._was_unclosed):
            raise ValueError("its index cannot be read")
        rows, (chunk,) = np.zeros(len(index), layout.INDEX), index.chunks
        for start in range(0, len(rows), chunk):
            with suppress(OSError, RuntimeError):
                rows[start : start + chunk] = index[start : start + chunk]
        return rows

    def _without_damaged_tails(self, rows: Array) -> Array:
        """Each dataset grows toward the file's end, so a cut takes the last records of each."""
        kept = rows["log_size"] > 0
        datasets = np.where(rows["samples_size"] > 0, rows["samples_bits"], 0)
        for dataset in np.unique(datasets):
            for place in np.flatnonzero(kept & (datasets == dataset))[::-1]:
                if self._load(rows[place]) is not None:
                    break
                kept[place] = False
        return rows[kept]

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
