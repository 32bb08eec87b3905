"""A spectrometer that is known only by the files that its program saves."""

import codecs
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

from ftirlab.bench import Context, Question, Spectrometer
from ftirlab.core.errors import InputError
from ftirlab.core.frame import OWN_LABEL
from ftirlab.core.interferogram import Measurement
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import Spectrum
from ftirlab.formats import read_raw
from ftirlab_drivers.folder.inbox import Arrival, Inbox, WatchSettings
from ftirlab_drivers.folder.memory import digest

_HEAD = 4096  # bytes, within which every binary format has a zero


class FolderSettings(WatchSettings):
    every_file: bool = False
    """Take all files in turn. Otherwise only one that appears after a measurement is asked for."""


class _Length(NamedTuple):
    """Of a text file. One that stops at the end of a row looks whole, but for this."""

    points: int
    ends_its_row: bool


@dataclass(frozen=True, eq=False)
class _File:
    """``length`` is None for a binary file, which cannot be read unless it is whole."""

    content: bytes
    data: Measurement
    length: _Length | None

    @classmethod
    def of(cls, content: bytes, data: Measurement) -> "_File":
        is_wide_text = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        if b"\0" in content[:_HEAD] and not is_wide_text:
            return cls(content, data, None)
        points = len(data) if isinstance(data, Spectrum) else data.sweeps.size
        return cls(content, data, _Length(points, content.rstrip(b"\0").endswith((b"\n", b"\r"))))

    def digests(self) -> list[bytes]:
        """Of its bytes, and of its samples: saving it again may change a date in its header."""
        samples = self.data.values if isinstance(self.data, Spectrum) else self.data.sweeps
        return [digest(self.content), digest(samples.tobytes())]


class _Taken(NamedTuple):
    size: int
    digest: bytes


class WatchedFolder(Spectrometer[FolderSettings]):
    settings_model = FolderSettings
    adjustable = ()

    def __init__(self, name: str, settings: FolderSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._inbox = Inbox(self, copying=True)
        self._read: WeakKeyDictionary[Arrival, _File] = WeakKeyDictionary()
        self._last_length: _Length | None = None
        self._old_length: _Length | None = None
        self._taken: dict[str, _Taken] = {}
        self._versions: Counter[str] = Counter()

    def open(self) -> str:
        self._inbox.open()
        return f"files in {self.settings.folder}"

    def close(self) -> None:
        self._inbox.close()

    def duration(self, scans: int | None) -> float:
        return 60.0

    def acquire(self, label: str, scans: int | None = None) -> Measurement:
        self._inbox.open()
        if not self.settings.every_file:
            for unasked in self._inbox.take_all():
                digests = [digest(unasked.copy)] if unasked.copy else []
                self._inbox.memory.note(unasked.name, unasked.version, digests)
            message = f"Measure '{label}' in the spectrometer's program, and save it."
            self.context.tell(Question(message, "measure", label))
        deadline = time.monotonic() + self.settings.timeout
        while time.monotonic() < deadline:
            self.context.control.check_abort()
            stopping = self.context.control.stopping
            if found := self._next_file(hurried=stopping):
                if (data := self._take(*found)) is not None:
                    return data
                continue
            if stopping:
                self.context.control.check_stop()
            time.sleep(self.settings.poll_interval)
        problem = f"none appeared in {self.settings.folder} within {self.settings.timeout:g} s."
        raise self.error("wait for a file", problem)

    def _next_file(self, *, hurried: bool) -> tuple[Arrival, bool] | None:
        """The oldest that has settled, and whether it is surely whole."""
        doubtful: dict[_Length, Arrival] = {}
        for arrival, length in self._settled():
            if length is None or self._is_usual(length):
                return arrival, True
            if length in doubtful:  # two writers do not stall at the same row
                return doubtful[length], True
            if arrival.still >= self.settings.patience:
                alike = (other for other, its in self._settled() if its == length)
                return arrival, not arrival.replaced or any(each is not arrival for each in alike)
            doubtful[length] = arrival
        return (next(iter(doubtful.values())), False) if hurried and doubtful else None

    def _settled(self) -> Iterator[tuple[Arrival, _Length | None]]:
        for arrival in self._inbox.waiting():
            if arrival.still >= self.settings.settle and (file := self._parse(arrival)) is not None:
                yield arrival, file.length

    def _is_usual(self, length: _Length) -> bool:
        if self._last_length:
            return length >= self._last_length
        old, self._inbox.newest_old_file = self._inbox.newest_old_file, None
        if old:
            with suppress(InputError, OSError):
                self._old_length = _File.of(old.read_bytes(), read_raw(old)).length
        return length == self._old_length

    def _parse(self, arrival: Arrival) -> _File | None:
        if arrival not in self._read:
            try:
                content = self._inbox.content(arrival)
                if content is not None and (data := self._data_of(arrival)) is not None:
                    self._read[arrival] = _File.of(content, data)
            except (InputError, OSError) as error:
                hopeless = arrival.replaced or arrival.still >= self.settings.patience
                if hopeless and self._inbox.take(arrival):
                    self.context.tell(Question(f"Passed over: {error}"))
        return self._read.get(arrival)

    def _data_of(self, arrival: Arrival) -> Measurement | None:
        """From its copy if there is one, since the file may change while it is being read."""
        path = self._inbox.path(arrival)
        if arrival.copy is None:
            data = read_raw(path)
            return data if self._inbox.is_on_disk(arrival) else None
        with tempfile.TemporaryDirectory(prefix="ftirlab-") as folder:
            copy = Path(folder, path.name)
            copy.write_bytes(arrival.copy)
            try:
                data = read_raw(copy)
            except InputError as error:
                raise InputError(str(error).replace(str(copy), str(path))) from None
        warnings = (Notice.of(w).reworded(w.replace(str(copy), str(path))) for w in data.warnings)
        return replace(data, warnings=tuple(warnings))

    def _take(self, arrival: Arrival, is_whole: bool) -> Measurement | None:
        """None if it holds nothing new."""
        file, name, memory = self._read.pop(arrival), arrival.name, self._inbox.memory
        if not self._inbox.take(arrival):
            return None
        digests = file.digests()
        earlier = memory.earlier(name, arrival.version, digests)
        memory.note(name, arrival.version, digests)
        doubts = {}
        if earlier and not self.settings.every_file:
            text = f"{name} holds an earlier measurement again. Measure anew, and save that."
            self.context.tell(Question(text))
            return None
        if earlier and not earlier.is_copy:
            return None
        if earlier:
            doubts["same-data"] = f"{name} holds the same measurement as {earlier.name}."
        if not is_whole:
            doubts["file-may-be-cut"] = f"{name} may not have been written to its end."
        before = self._taken.get(name)
        if before and digest(file.content[: before.size]) == before.digest:
            doubts["file-grew"] = (
                f"{name} grew after it was recorded, so its earlier frame holds only a part. Let "
                "'settle' be longer than its program ever stalls."
            )
        else:
            self._versions[name] += 1
        self._taken[name] = _Taken(len(file.content), digests[0])
        self._last_length = file.length
        label = name if self._versions[name] == 1 else f"{name} ({self._versions[name]})"
        warnings = [Notice(text, code, "bench") for code, text in doubts.items()]
        return replace(
            file.data,
            metadata={**file.data.metadata, "file": Path(name).name, OWN_LABEL: label},
            warnings=(*file.data.warnings, *warnings),
        )
