"""OPUS's text commands, which are the same over every transport."""

import re
import time
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Annotated, Generic, Literal, TypeVar

import numpy as np
from pydantic import AfterValidator, Field

from ftirlab.bench import Context, Spectrometer
from ftirlab.core.errors import DeviceError, InputError
from ftirlab.core.interferogram import Measurement
from ftirlab.core.notice import Notice
from ftirlab.core.settings import Duration, FilePath, Positive
from ftirlab.core.spectrum import SIGNAL, Spectrum
from ftirlab.formats import read_raw
from ftirlab_drivers.bruker_timing import allowed_time, estimated_time
from ftirlab_drivers.links import Garbled, LinkSettings, Refused, Reply, StreamLink

T = TypeVar("T")

ENCODING = "cp1252"
# No escaping is known. The quote and braces would end the value, and the rest end or alter a URL.
_UNSAFE = re.compile(r"""['"{}%#&;\x00-\x1f\x7f]""")
_FILE_REFERENCE = re.compile(r'"(.+)" \d+')
_DIAGNOSES = {-1: "no instrument is connected", 0: "fine", 1: "warnings", 2: "errors"}
_DIAGNOSES[3] = "warnings"  # as a client of OPUS 8.7 takes it
_CAN_MEASURE = (0, 1, 3)
_ERRORS = {
    1: "not an OPUS command",
    2: "unknown command",
    3: "a square bracket is missing",
    4: "the function is unavailable, or a parameter is missing",
    5: "a parameter's name is wrong",
    6: "the parameters are incomplete",
    7: "the file argument is malformed",
    8: "a file is absent or damaged; check 'experiment'",
    9: "OPUS could not carry it out",
}


def mere_text(text: str) -> str:
    """Refuse what OPUS could take for more than text."""
    unsafe = _UNSAFE.findall(text) or [c for c in text if not c.encode(ENCODING, "ignore")]
    if unsafe:
        raise InputError(f"OPUS cannot be sent the character {unsafe[0]!r} in {text!r}.")
    return text


Text = Annotated[str, AfterValidator(mere_text)]


class OpusSettings(LinkSettings):
    experiment: Text
    """Full path of the .xpm file on the OPUS computer. It must save the sample interferogram."""

    scans: Annotated[int, Field(ge=1)] | None = None
    resolution: Positive | None = None
    """These two override the experiment."""

    transfer: Literal["file", "read-data"] = "file"
    """'file' reads what OPUS saved. 'read-data' needs no shared folder, but gets only spectra."""

    shared_folder: FilePath | None = None
    """Where OPUS's measurement folder appears on this computer, if OPUS runs on another."""

    first_value_at: Literal["first-limit", "second-limit"] | None = None
    """For 'read-data': which of the two wavenumbers sent belongs to the first value."""

    timeout: Duration = 10.0

    measure_timeout: Duration | None = None
    """Default: 1000 s, or more if the scans and the resolution need it."""


S = TypeVar("S", bound=OpusSettings)


class Opus(Spectrometer[S], Generic[S]):
    adjustable = ("scans", "resolution")
    _link: StreamLink

    def __init__(self, name: str, settings: S, context: Context) -> None:
        super().__init__(name, settings, context)
        self._labels_sent: set[str] = set()

    @abstractmethod
    def _request(self, command: str) -> bytes: ...

    @abstractmethod
    def _receive(self, reply: Reply, parse: Callable[[bytes], T]) -> T:
        """``parse`` raises IndexError while the reply is incomplete."""

    def _catch_up(self, command: str) -> None:
        """Before a command: see to it that the next reply will be its own."""

    def open(self) -> str:
        if self.settings.transfer == "read-data" and self.settings.first_value_at is None:
            raise self.error(
                "READ_DATA",
                "clients disagree on its order, and the wrong one mirrors every spectrum. Set "
                "'first_value_at', and check that the CO2 band appears at 667 cm-1.",
            )
        return "OPUS " + self._ask("GET_VERSION_EXTENDED", _version)

    def close(self) -> None:
        self._link.close()

    def start(self) -> None:
        self.status()

    def status(self) -> dict[str, str]:
        diagnosis = self._ask("DIAG_STATUS", lambda lines: int(_after_ok(lines)[0]))
        if diagnosis not in _CAN_MEASURE:
            problem = _DIAGNOSES.get(diagnosis, diagnosis)
            raise self.error("DIAG_STATUS", f"OPUS reports: {problem}. Look at its status light.")
        return {"instrument": _DIAGNOSES[diagnosis]}

    def check_label(self, label: str) -> None:
        mere_text(label)

    def duration(self, scans: int | None) -> float:
        return estimated_time(scans or self.settings.scans, self.settings.resolution)

    def acquire(self, label: str, scans: int | None = None) -> Measurement:
        experiment = PureWindowsPath(self.settings.experiment)
        parameters = {
            "EXP": f"'{experiment.name}'",
            "XPP": f"'{experiment.parent}'",
            "NSS": scans or self.settings.scans,
            "RES": self.settings.resolution,
            "SNM": f"'{mere_text(label)}'",
            "MDM": 0,
        }
        listed = ",".join(
            f"{key}={value}" for key, value in parameters.items() if value is not None
        )
        allowed = allowed_time(self.settings.measure_timeout, self.duration(scans))
        self._labels_sent.add(label.strip())
        reference, path = self._ask(f"MeasureSample (0, {{{listed}}})", _file, once_within=allowed)
        data = self._read_data(reference) if self.settings.transfer == "read-data" else None
        with suppress(DeviceError):  # a file that stays loaded costs OPUS only some memory
            self._ask(f'UNLOAD_FILE "{path}"', _after_ok, once_within=self.settings.timeout)
        return self._checked(self._read_file(path), label, path) if data is None else data

    def _checked(self, data: Measurement, label: str, path: str) -> Measurement:
        """The file must carry the sample's name that was sent, or as much as OPUS keeps of it."""
        sample = str(data.metadata.get("sample", "")).strip()
        if sample != label.strip() and sample in self._labels_sent:
            problem = f"{path} holds the earlier measurement '{sample}', and not '{label}'."
            raise self.error("MeasureSample", f"{problem} Measure again.")
        if label.strip().startswith(sample):
            return data
        doubt = Notice(
            f"{label}: OPUS's file {path} names the sample '{sample}', so it may be another "
            "measurement. Check 'shared_folder', and that the experiment sets no name of its own.",
            code="other-sample-name",
            source="bench",
        )
        return replace(data, warnings=(*data.warnings, doubt))

    def _read_file(self, path: str) -> Measurement:
        folder = self.settings.shared_folder
        local = folder / PureWindowsPath(path).name if folder else Path(path)
        deadline = time.monotonic() + self.settings.timeout
        while True:
            try:
                return read_raw(local)
            except InputError as error:  # a network share may show the file late, or in part
                if time.monotonic() > deadline:
                    raise self.error(
                        "read the measured file",
                        f"{error} OPUS saved it as {path}; 'shared_folder' must lead there.",
                    ) from error
            self.context.control.check_abort()
            time.sleep(0.1)

    def _read_data(self, reference: str) -> Spectrum:
        for command in (f"READ_FROM_FILE {reference}", "READ_FROM_BLOCK ScSm", "DATA_VALUES"):
            self._ask(command, _after_ok)
        first, second, values = self._ask("READ_DATA", _data)
        ends = (first, second) if self.settings.first_value_at == "first-limit" else (second, first)
        order = slice(None, None, 1 if ends[1] > ends[0] else -1)
        return Spectrum(np.linspace(*ends, len(values))[order], np.array(values)[order], SIGNAL)

    def _ask(
        self,
        command: str,
        parse: Callable[[list[str]], T],
        *,
        once_within: float | None = None,
    ) -> T:
        """A command that must not be repeated is given ``once_within`` so many seconds."""

        def parse_lines(received: bytes) -> T:
            whole = received[: received.rfind(b"\n") + 1].decode(ENCODING)
            lines = [line.strip() for line in whole.split("\n") if line.strip()]
            if lines[0].startswith("Error"):
                number = re.search(r"ID: ?(\d+)", lines[0])
                meaning = _ERRORS.get(int(number[1])) if number else None
                raise Refused(f"OPUS answers '{lines[0]}'" + (f": {meaning}." if meaning else "."))
            return parse(lines)

        self._catch_up(command)
        return self._link.ask(
            command,
            self._request(command),
            lambda reply: self._receive(reply, parse_lines),
            repeatable=once_within is None,
            timeout=once_within,
        )


def _version(lines: list[str]) -> str:
    if not lines[0][0].isdigit():
        raise Garbled(f"{lines[0][:60]!r}. Is another web server using OPUS's port?")
    return lines[0]


def _after_ok(lines: list[str]) -> list[str]:
    if lines[0] != "OK":
        raise Garbled(repr(lines[0][:60]))
    return lines[1:]


def _file(lines: list[str]) -> tuple[str, str]:
    if (match := _FILE_REFERENCE.fullmatch(_after_ok(lines)[1])) is None:
        raise Garbled(f"no file is named in {lines!r}")
    return match[0], match[1]


def _data(lines: list[str]) -> tuple[float, float, list[float]]:
    fields = _after_ok(lines)
    count = int(fields[0])
    _ = fields[3 + count]
    first, second, scale = map(float, fields[1:4])
    return first, second, [float(value) * scale for value in fields[4 : 4 + count]]
