"""The last radiance and readings of every label, for a report on more than the stages remember."""

import os
import pickle
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import IO

from ftirlab.core.report_parts import ResultLine
from ftirlab.core.spectrum import Spectrum
from ftirlab.pipeline import Outcome
from ftirlab.pipeline.history import MOST_LABELS


class Radiances(Mapping[str, Spectrum]):
    """By label. All but the newest wait in a nameless temporary file, so that memory stays flat."""

    def __init__(self) -> None:
        self._newest: dict[str, Spectrum] = {}
        self._places: dict[str, int] = {}
        self._file: IO[bytes] | None = None

    def __getitem__(self, label: str) -> Spectrum:
        if label in self._newest or self._file is None:
            return self._newest[label]
        self._file.seek(self._places[label])
        spectrum: Spectrum = pickle.load(self._file)
        return spectrum

    def __iter__(self) -> Iterator[str]:
        return iter([*self._places, *self._newest])

    def __len__(self) -> int:
        return len(self._places) + len(self._newest)

    def replace(self, label: str, spectrum: Spectrum | None) -> None:
        self._newest.pop(label, None)
        self._places.pop(label, None)
        if spectrum is not None:
            self._newest[label] = spectrum
        if len(self._newest) > MOST_LABELS:
            with suppress(OSError):  # with the disk full, it stays in memory
                self._set_aside(next(iter(self._newest)))

    def _set_aside(self, label: str) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0, prefix="ftirlab-")  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        place, content = self._file.seek(0, os.SEEK_END), pickle.dumps(self._newest[label])
        if self._file.write(content) == len(content):
            self._places[label] = place
            del self._newest[label]


class AllLabels:
    def __init__(self) -> None:
        self.radiances = Radiances()
        self._lines: dict[str, list[ResultLine]] = {}
        self._frames: dict[str, int] = {}

    def add(self, outcome: Outcome) -> None:
        frame, products = outcome.frame, outcome.products
        if frame.role == "blackbody" or frame.index < self._frames.get(frame.label, 0):
            return
        self._frames[frame.label] = frame.index
        self.radiances.replace(
            frame.label, products["radiance"] if "calibration" in products else None
        )
        codes = " ".join(dict.fromkeys(each.code for each in outcome.errors + outcome.warnings))
        self._lines[frame.label] = [
            ResultLine(name.replace("_", " "), frame.label, reading, codes, headline=False)
            for name, reading in outcome.readings.items()
        ]

    def lines_beyond(self, known: list[ResultLine]) -> list[ResultLine]:
        """Those of the labels that have none among these. Their remarks are codes of warnings."""
        labels = {line.of for line in known}
        return [
            line for label, lines in self._lines.items() if label not in labels for line in lines
        ]
