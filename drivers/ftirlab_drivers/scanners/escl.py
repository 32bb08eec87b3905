"""Network scanners that speak eSCL, also sold as AirScan and Mopria Scan."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from http import HTTPStatus
from typing import Literal, TypeVar
from urllib.parse import urljoin, urlsplit

from pydantic import field_validator

from ftirlab.bench import Context
from ftirlab.bench.scanner import MM_PER_INCH, NoPaper, Scan, ScannerDriver, ScanSettings
from ftirlab.core.errors import DeviceError
from ftirlab.core.settings import Duration, FilePath
from ftirlab_drivers.links import Refused
from ftirlab_drivers.scanners.escl_messages import (
    UNITS_PER_INCH,
    Capabilities,
    Source,
    Ticket,
    parse_capabilities,
    parse_status,
)
from ftirlab_drivers.scanners.images import LARGEST_FILE, BadImage, inspect_image
from ftirlab_drivers.scanners.web import Response, WebLink

T = TypeVar("T")

_BUSY_TRIES = 10  # as sane-airscan has it
_CLEAN_UP = 3.0  # s; the page is safe by then, and the operator should not wait for more
_SIZE_TOLERANCE = 0.02, 16  # a share, and pixels: scanners round to their own blocks
_FORMATS = ("png", "tiff", "jpeg")  # lossless first
_NO_PAGE = (HTTPStatus.NOT_FOUND, HTTPStatus.GONE)
_SAYS_NO_PAGE_WHEN_NOT_READY = re.compile(r"\bB2[01]5\b")  # Xerox
# HP's, which take a job only under the header "Host: localhost". The list is sane-airscan's.
_WANTS_LOCALHOST = re.compile(r"MFP M630|FlowMFP M578|HP_Compact_Server")
_FEEDER_PROBLEMS = {
    "ScannerAdfJam": "the paper is jammed. Free it, and scan this part again.",
    "ScannerAdfDoorOpen": "the cover is open. Close it, and scan again.",
}


class EsclSettings(ScanSettings):
    url: str
    """Like http://HOST/eSCL."""

    source: Literal["flatbed", "feeder"] = "flatbed"

    format: Literal["png", "tiff", "jpeg"] | None = None
    """By default the first of these that the scanner offers."""

    reply_timeout: Duration = 30.0
    """For each reply but the image."""

    pause: Duration = 1.0
    """Before a busy scanner is asked again."""

    certificate: FilePath | None = None
    """For https: the scanner's own certificate, as a PEM file."""

    @field_validator("url")
    @classmethod
    def _an_address(cls, url: str) -> str:
        with suppress(ValueError):
            parts = urlsplit(url)
            plain = re.fullmatch(r"[!-~]+", url) and not re.search("[@?#]", url)
            host = (parts.hostname or "").encode("idna")
            if plain and parts.scheme in ("http", "https") and host and parts.port != 0:
                return f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/') or '/eSCL'}"
        raise ValueError("write the address like http://HOST/eSCL or http://HOST:PORT/eSCL.")


class EsclScanner(ScannerDriver[EsclSettings]):
    settings_model = EsclSettings
    _ticket: Ticket

    def __init__(self, name: str, settings: EsclSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._link = WebLink(self, settings.url, settings.reply_timeout, settings.certificate)
        self._base = urlsplit(settings.url).path
        self._is_xerox = False
        self._job_host: str | None = None
        self._job: str | None = None

    def open(self) -> str:
        capabilities = self._get("ScannerCapabilities", parse_capabilities)
        # JPEG's artefacts gather round thin lines, such as the pen's.
        self._ticket = replace(
            self._choose(capabilities), compression=capabilities.least_compression
        )
        is_hp = _WANTS_LOCALHOST.search(f"{capabilities.model} {self._link.server}")
        self._job_host = "localhost" if is_hp else None
        self._is_xerox = bool(_SAYS_NO_PAGE_WHEN_NOT_READY.search(capabilities.model))
        kind = self._ticket.format.removeprefix("image/").upper()
        return f"{capabilities.model} at {self.settings.url}, {self.settings.dpi} dpi, {kind}"

    def scan(self) -> Scan:
        deadline = time.monotonic() + self.settings.timeout
        # A feeder's job stays open, since ending it may eject the sheets that are left.
        data = self._next_page(deadline, first=False) if self._job else None
        if data is None:
            self.make_safe()
            self._start_job()
            data = self._next_page(deadline, first=True)
        if data is None:
            raise self._explain("scan", "it gave no page. Is there paper on it?", NoPaper)
        scan = self._checked(data)
        if self.settings.source == "flatbed":
            with suppress(DeviceError):  # the page is safe, whatever comes of this
                self._link.ask("GET", f"{self._job}/NextDocument", _as_it_is, timeout=_CLEAN_UP)
            self.make_safe()
        return scan

    def make_safe(self) -> None:
        job, self._job = self._job, None
        if job:
            with suppress(DeviceError):
                self._link.ask("DELETE", job, _as_it_is, timeout=_CLEAN_UP)

    def close(self) -> None:
        self._link.close()

    def _choose(self, capabilities: Capabilities) -> Ticket:
        settings = self.settings
        name = "Platen" if settings.source == "flatbed" else "Feeder"
        if (source := capabilities.sources.get(name)) is None:
            raise self.error("open", f"it has no {settings.source}. Change 'source'.")
        mode = "RGB24" if settings.colour else "Grayscale8"
        if not (in_mode := [each for each in source.profiles if mode in each.modes]):
            raise self.error("open", f"it has no mode {mode}. Change 'colour'.")
        if not (profiles := [each for each in in_mode if each.offers(settings.dpi)]):
            offered = ", ".join(
                str(span.start) if len(span) == 1 else f"{span.start} to {span[-1]} by {span.step}"
                for each in in_mode
                for span in each.resolutions
                if span
            )
            problem = f"it cannot scan at {settings.dpi} dpi. Set 'dpi' to one of: {offered}."
            raise self.error("open", problem)
        wanted = [settings.format] if settings.format else _FORMATS
        for kind in (f"image/{each}" for each in wanted):
            for profile in profiles:
                if kind in profile.formats:
                    twice = profile.names_format_twice
                    return Ticket(name, self._region(source), mode, kind, twice, settings.dpi)
        offered = ", ".join(sorted({kind for each in profiles for kind in each.formats}))
        raise self.error("open", f"it cannot send {' or '.join(wanted)}, only: {offered}.")

    def _region(self, source: Source) -> tuple[int, int, int, int]:
        if self.settings.area is None:
            return 0, 0, source.width, source.height
        per_mm = UNITS_PER_INCH / MM_PER_INCH
        left, top, width, height = (round(mm * per_mm) for mm in self.settings.area)
        room = source.width - left, source.height - top
        if min(room) <= 0 or max(width - room[0], height - room[1]) > per_mm:
            bed = f"{source.width / per_mm:.0f} x {source.height / per_mm:.0f} mm"
            raise self.error("open", f"'area' reaches beyond the bed, which is {bed}.")
        return left, top, min(width, room[0]), min(height, room[1])

    def _get(self, name: str, parse: Callable[[bytes], T]) -> T:
        def read(response: Response) -> T | None:
            if response.status == HTTPStatus.SERVICE_UNAVAILABLE:
                return None
            if response.status != HTTPStatus.OK:
                raise Refused(f"it answers {response.status}. Is eSCL at {self.settings.url}?")
            return parse(response.body)

        return self._when_free(name, lambda: self._link.ask("GET", f"{self._base}/{name}", read))

    def _when_free(self, task: str, attempt: Callable[[], T | None]) -> T:
        for _ in range(_BUSY_TRIES):
            if (result := attempt()) is not None:
                return result
            self.context.sleep(self.settings.pause)
        raise self.error(task, "the scanner stays busy. Is someone else using it?")

    def _start_job(self) -> None:
        jobs, ticket = f"{self._base}/ScanJobs", self._ticket.to_xml()

        def post() -> Response | None:
            response = self._link.ask(
                "POST", jobs, _as_it_is, ticket, repeatable=False, host_header=self._job_host
            )
            return None if response.status == HTTPStatus.SERVICE_UNAVAILABLE else response

        response = self._when_free("scan", post)
        if response.status != HTTPStatus.CREATED:
            raise self._explain("scan", f"it refuses the job with {response.status}.")
        with suppress(ValueError):
            # Only the path is used: scanners misname themselves, and no other host is to be asked.
            path = urlsplit(urljoin(jobs, response.location)).path.rstrip("/")
            if path != jobs and re.fullmatch(r"/[!-~]+", path):
                self._job = path
                return
        raise self.error("scan", f"it gave the job no usable address: {response.location[:60]!r}.")

    def _next_page(self, deadline: float, *, first: bool) -> bytes | None:
        width, height = self._ticket.pixels
        while (left := deadline - time.monotonic()) > 0:
            # Never asked again after a fault: a page is sent once, and the next would pass for it.
            response = self._link.ask(
                "GET",
                f"{self._job}/NextDocument",
                _as_it_is,
                repeatable=False,
                timeout=left,
                longest=min(8 * width * height + 2**20, LARGEST_FILE),
            )
            if response.status == HTTPStatus.OK:
                return response.body
            if response.status in _NO_PAGE:
                if not (first and self._is_xerox):
                    return None
            elif response.status != HTTPStatus.SERVICE_UNAVAILABLE:
                raise self._explain("scan", f"it answers {response.status} instead of a page.")
            self.context.sleep(self.settings.pause)
        problem = f"no page within {self.settings.timeout:g} s. Raise 'timeout' if it is only slow."
        raise self._explain("scan", problem)

    def _checked(self, data: bytes) -> Scan:
        try:
            image = inspect_image(data)
        except BadImage as error:
            raise self.error("scan", f"the image {error}. Scan this part again.") from None
        share, pixels = _SIZE_TOLERANCE
        width, height = self._ticket.pixels
        # A feeder stops where the sheet does.
        if self.settings.source == "flatbed" and any(
            abs(got - asked) > share * asked + pixels
            for got, asked in ((image.width, width), (image.height, height))
        ):
            raise self.error(
                "scan",
                f"the image has {image.width} x {image.height} pixels, not {width} x {height}. "
                "It is cut off, or the scanner ignored 'dpi' or 'area'.",
            )
        return Scan(data, image.suffix)

    def _explain(
        self, task: str, otherwise: str, kind: type[DeviceError] = DeviceError
    ) -> DeviceError:
        """The cause that the scanner's status gives, if any."""
        with suppress(DeviceError):
            status = self._get("ScannerStatus", parse_status)
            if status.feeder in _FEEDER_PROBLEMS:
                return self.error(task, _FEEDER_PROBLEMS[status.feeder])
            if status.feeder == "ScannerAdfEmpty" and self.settings.source == "feeder":
                kind, otherwise = NoPaper, "the feeder is empty. Load the paper."
        return kind(f"{self.name}: {task}: {otherwise}")


def _as_it_is(response: Response) -> Response:
    return response
