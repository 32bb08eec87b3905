"""Scanners that SANE drives, through its program scanimage."""

import os
import re
import subprocess
import tempfile
import time
from contextlib import suppress
from typing import Annotated

from pydantic import Field, field_validator

from ftirlab.bench import Context
from ftirlab.bench.scanner import NoPaper, Scan, ScannerDriver, ScanSettings
from ftirlab_drivers.scanners.images import BadImage, inspect_image

_POLL = 0.05  # s
_GRACE = 2.0  # s for scanimage to stop the scanner, before it is killed
_AREA_TOLERANCE = 1.0  # mm; backends round an area to their own steps, which are finer
_FEEDER_EMPTY = 7
_PROBLEMS = {  # by exit status
    2: "the scan was cancelled at the scanner.",
    3: "the scanner is busy. Close any other program that uses it.",
    6: "the paper is jammed. Free it, and scan this part again.",
    8: "the cover is open. Close it, and scan again.",
    9: "the connection to the scanner failed. Check its cable and power.",
    10: "there is too little memory. Choose a smaller 'area' or 'dpi'.",
    11: "access is denied. On Linux, add your user to the group 'scanner'.",
}
_OWN_OPTIONS = ("resolution", "mode", "format", "device-name", "output-file", "batch")

Text = Annotated[str, Field(pattern=r"^[^\x00-\x1f]+$")]


class SaneSettings(ScanSettings):
    device: Text | None = None
    """As 'scanimage -L' names it. Needed only if there are several."""

    program: Text = "scanimage"

    options: dict[str, Text | bool | int | float] = Field(default_factory=dict)
    """The backend's own options, as 'scanimage -A' lists them, without the dashes."""

    @field_validator("options")
    @classmethod
    def _of_the_backend(cls, options: dict[str, object]) -> dict[str, object]:
        for key in options:
            if not re.fullmatch(r"[a-z][a-z0-9-]+", key):
                raise ValueError(f"'{key}' is not an option's name. Write it without the dashes.")
            if key in _OWN_OPTIONS:
                raise ValueError(f"'{key}' is set by ftirlab. Use 'dpi', 'colour' or 'device'.")
        return options


class SaneScanner(ScannerDriver[SaneSettings]):
    settings_model = SaneSettings

    def __init__(self, name: str, settings: SaneSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._arguments: list[str] = []

    def open(self) -> str:
        device = self.settings.device or self._only_device()
        # A backend's options come first, since its source decides what else it offers.
        chosen = [f"--device-name={device}"]
        for key, value in self.settings.options.items():
            text = ("yes" if value else "no") if isinstance(value, bool) else value
            chosen.append(f"--{key}={text}")
        listing = self._run(f"open {device}", [*chosen, "-A"])[0].decode(errors="replace")
        offers = dict(re.findall(r"^ +(--?[\w-]+) (.+?)(?: \[.*)?$", listing, re.MULTILINE))
        self._arguments = [
            *chosen,
            f"--mode={self._mode(offers)}",
            f"--resolution={self.settings.dpi}",
            *self._geometry(offers),
            "--format=png",
        ]
        return f"{device} through SANE, {self.settings.dpi} dpi"

    def scan(self) -> Scan:
        data, remarks = self._run("scan", self._arguments)
        self._check_rounding(remarks)
        try:
            return Scan(data, inspect_image(data).suffix)
        except BadImage as error:
            raise self.error("scan", f"the image {error}. Scan this part again.") from None

    def _only_device(self) -> str:
        listing = self._run("find", ["-f", "%d%n"])[0].decode(errors="replace")
        names = [name for name in listing.splitlines() if name.strip()]
        if not names:
            raise self.error("find", "SANE finds no scanner. Check its cable and power.")
        if len(names) > 1:
            choices = ", ".join(f"sane:{name}" for name in names)
            raise self.error("find", f"there are several scanners. Choose one of: {choices}.")
        return names[0]

    def _mode(self, offers: dict[str, str]) -> str:
        modes = offers.get("--mode", "").split("|")
        wanted = "colou?r" if self.settings.colour else "gr[ae]y"
        if fitting := [mode for mode in modes if re.search(wanted, mode, re.IGNORECASE)]:
            return min(fitting, key=len)  # 'Color' rather than 'Color Lineart'
        kind = "colour" if self.settings.colour else "grey"
        raise self.error("open", f"it has no {kind} mode, only: {', '.join(modes) or 'none'}.")

    def _geometry(self, offers: dict[str, str]) -> list[str]:
        if (area := self.settings.area) is None:
            # A backend's default need not be its whole bed.
            ends = [re.search(r"\.\.([\d.]+)mm", offers.get(side, "")) for side in ("-x", "-y")]
            if ends[0] is None or ends[1] is None:
                return []
            area = (0, 0, float(ends[0][1]), float(ends[1][1]))
        pairs = zip(("-l", "-t", "-x", "-y"), area, strict=True)
        return [word for flag, mm in pairs for word in (flag, f"{mm:g}")]

    def _check_rounding(self, remarks: str) -> None:
        """scanimage replaces a value that is out of range, and still reports success."""
        pattern = r"rounded value of (\S+) from (-?[\d.]+) to (-?[\d.]+)"
        for option, asked, used in re.findall(pattern, remarks):
            if option == "resolution" and float(asked) != float(used):
                raise self.error("scan", f"it cannot scan at {asked} dpi. Set dpi = {used}.")
            is_edge = option in ("tl-x", "tl-y", "br-x", "br-y")
            if is_edge and abs(float(asked) - float(used)) > _AREA_TOLERANCE:
                problem = f"'area' reaches {asked} mm, but the bed ends at {used} mm."
                raise self.error("scan", problem)

    def _run(self, task: str, arguments: list[str]) -> tuple[bytes, str]:
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            try:
                process = subprocess.Popen(
                    [self.settings.program, *arguments],
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=errors,
                    env=os.environ | {"LC_ALL": "C"},
                )
            except OSError as error:
                raise self.error(
                    task,
                    f"cannot run {self.settings.program} ({error.strerror}). On Linux, install "
                    "sane-utils. Elsewhere, give the folder that the scanner's program saves into.",
                ) from None
            status = self._wait(task, process)
            output.seek(0)
            errors.seek(0)
            remarks = errors.read().decode(errors="replace")
            if status == 0:
                return output.read(), remarks
        if status == _FEEDER_EMPTY:
            raise NoPaper(f"{self.name}: {task}: the feeder is empty. Load the paper.")
        if status not in _PROBLEMS and "libpng error" in remarks:
            raise self.error(task, "the image is cut off. Scan this part again.")
        said = (remarks.strip().splitlines() or [f"exit status {status}"])[-1]
        other = f"{said.rstrip('.')}. 'scanimage -L' lists the scanners, and -A their options."
        raise self.error(task, _PROBLEMS.get(status, other))

    def _wait(self, task: str, process: subprocess.Popen[bytes]) -> int:
        deadline = time.monotonic() + self.settings.timeout
        try:
            while time.monotonic() < deadline:
                self.context.control.check_abort()
                with suppress(subprocess.TimeoutExpired):
                    return process.wait(_POLL)
        finally:
            _end(process)
        problem = f"not finished within {self.settings.timeout:g} s."
        raise self.error(task, f"{problem} Switch the scanner off and on, or raise 'timeout'.")


def _end(process: subprocess.Popen[bytes]) -> None:
    for signal in (process.terminate, process.kill):
        if process.poll() is None:
            signal()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_GRACE)
