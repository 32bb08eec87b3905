"""A network scanner that speaks eSCL, with an operator who moves a paper roll across it."""

import math
import re
import threading
import time
from dataclasses import dataclass
from http import HTTPStatus
from typing import Literal

import cv2
import numpy as np

from ftirlab_simulators import escl_documents
from ftirlab_simulators.faults import Faults
from ftirlab_simulators.paper_roll import PaperRoll
from ftirlab_simulators.serving import LOOPBACK, SocketServer

_ROLL_DPI = 600
_PIXELS_PER_UNIT = 2  # of the roll, in eSCL's 1/300 inch


@dataclass
class Job:
    path: str
    order: escl_documents.Order
    not_ready: int
    touched: float
    pages: int = 0


class EsclSimulator:
    """Listens on loopback from the start, at ``url``.

    On the flatbed the roll moves on once a job has run to its end, so a job that is cancelled
    gives the same tile again. The feeder gives all tiles in one job, each only once.

    Attributes
    ----------
    tile_width, overlap
        In pixels at 600 dpi. The tiles share the roll evenly, and are at most ``widest``.
    trouble
        While it is set, no page can be scanned.
    not_ready
        How many times each job answers 503 before its first page.
    patience
        Seconds after which a job that nobody asks for is dropped.
    model
        As an HP M630, it takes a job only under the header "Host: localhost".
    """

    hangs_up = True

    def __init__(
        self, roll: PaperRoll | None = None, widest: int = 3400, overlap: int = 1100
    ) -> None:
        self.roll, self.overlap = roll or _plain_roll(), overlap
        self.tile_count = self.roll.tile_count(widest, overlap)
        even = (self.roll.width + (self.tile_count - 1) * overlap) / self.tile_count
        self._bed = math.ceil(even / _PIXELS_PER_UNIT), self.roll.height // _PIXELS_PER_UNIT
        self.tile_width = self._bed[0] * _PIXELS_PER_UNIT
        self.trouble: Literal["Jam", "DoorOpen"] | None = None
        self.not_ready, self.patience = 0, 30.0
        self.model = "SIMULATED scanner"
        self.position = self.jobs_started = 0
        self.job: Job | None = None
        self.faults, self._lock = Faults(), threading.Lock()
        self._server = SocketServer(self)
        self._origin = f"http://{LOOPBACK}:{self._server.port}"
        self.url = f"{self._origin}/eSCL"

    @property
    def tiles_left(self) -> int:
        return self.tile_count - self.position

    def close(self) -> None:
        self._server.close()

    def take_request(self, buffer: bytearray) -> bytes | None:
        head, found, body = buffer.partition(b"\r\n\r\n")
        declared = re.search(rb"\ncontent-length: *(\d{1,9})", head, re.IGNORECASE)
        length = int(declared[1]) if declared else 0
        if not found or len(body) < length:
            return None
        buffer[:] = body[length:]
        return bytes(head + found + body[:length])

    def unprompted(self) -> bytes:
        return b""

    def respond(self, request: bytes) -> bytes:
        head, _, body = request.partition(b"\r\n\r\n")
        method, path, *_ = [*head.decode("latin-1").split(), "", ""]
        if method == "POST" and "M630" in self.model and b"\r\nHost: localhost" not in head:
            return _reply(HTTPStatus.FORBIDDEN)
        with self._lock:
            if self.job and time.monotonic() - self.job.touched > self.patience:
                self.job = None
            return self._route(method, path, body)

    def _route(self, method: str, path: str, body: bytes) -> bytes:
        match method, path:
            case "GET", "/eSCL/ScannerCapabilities":
                return _reply(HTTPStatus.OK, escl_documents.capabilities(self._bed, self.model))
            case "GET", "/eSCL/ScannerStatus":
                state = "Processing" if self.job else "Idle"
                feeder = self.trouble or ("Loaded" if self.tiles_left else "Empty")
                return _reply(HTTPStatus.OK, escl_documents.status(state, feeder))
            case "POST", "/eSCL/ScanJobs":
                return self._start(body)
            case "GET", _ if self.job and path == f"{self.job.path}/NextDocument":
                return self._next_document(self.job)
            case "DELETE", _ if self.job and path == self.job.path:
                self.job = None
                return _reply(HTTPStatus.OK)
        return _reply(HTTPStatus.NOT_FOUND)

    def _start(self, body: bytes) -> bytes:
        if self.job:
            return _reply(HTTPStatus.SERVICE_UNAVAILABLE)
        order = escl_documents.read_order(body, self._bed)
        if order is None or self.trouble or (order.source == "Feeder" and not self.tiles_left):
            return _reply(HTTPStatus.CONFLICT)
        self.jobs_started += 1
        path = f"/eSCL/ScanJobs/{self.jobs_started}"
        self.job = Job(path, order, self.not_ready, time.monotonic())
        return _reply(HTTPStatus.CREATED, header=f"Location: {self._origin}{path}")

    def _next_document(self, job: Job) -> bytes:
        job.touched, on_glass = time.monotonic(), job.order.source == "Platen"
        if self.trouble:
            return _reply(HTTPStatus.CONFLICT)
        if job.not_ready > 0:
            job.not_ready -= 1
            return _reply(HTTPStatus.SERVICE_UNAVAILABLE)
        if not self.tiles_left or (on_glass and job.pages):
            self.position += on_glass and job.pages > 0
            self.job = None
            return _reply(HTTPStatus.NOT_FOUND)
        image = self._image(job.order)
        self.position += not on_glass
        job.pages, job.touched = job.pages + 1, time.monotonic()
        return _reply(HTTPStatus.OK, image, f"Content-Type: {job.order.format}")

    def _image(self, order: escl_documents.Order) -> bytes:
        tile = self.roll.tile(self.position, self.tile_width, self.overlap)
        bare = self.tile_width - tile.shape[1]  # the lid shows beyond the roll's end
        bed = cv2.copyMakeBorder(tile, 0, 0, 0, bare, cv2.BORDER_CONSTANT, value=(255, 255, 255))
        left, top, width, height = (
            units * _PIXELS_PER_UNIT for units in (order.left, order.top, order.width, order.height)
        )
        image = bed[top : top + height, left : left + width]
        if order.dpi != _ROLL_DPI:
            size = [max(1, side * order.dpi // _ROLL_DPI) for side in (width, height)]
            image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
        colours = cv2.COLOR_RGB2BGR if order.mode == "RGB24" else cv2.COLOR_RGB2GRAY
        suffix = escl_documents.SUFFIXES[order.format]
        quality = [cv2.IMWRITE_JPEG_QUALITY, 100 - order.compression] if suffix == ".jpg" else []
        return cv2.imencode(suffix, cv2.cvtColor(image, colours), quality)[1].tobytes()


def _reply(status: HTTPStatus, body: bytes = b"", header: str = "Content-Type: text/xml") -> bytes:
    head = f"HTTP/1.1 {status.value} {status.phrase}\r\n{header}\r\nConnection: close\r\n"
    return f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body


def _plain_roll() -> PaperRoll:
    """Absorption lines at random, for a client that brings no roll."""
    random, wavenumber = np.random.default_rng(0), np.arange(2885.0, 2928.0, 0.01)
    centres, strengths = random.uniform(2885, 2928, (60, 1)), random.exponential(0.5, (60, 1))
    depth = (strengths / (1 + ((wavenumber - centres) / 0.12) ** 2)).sum(axis=0)
    return PaperRoll(wavenumber, np.exp(-depth))
