"""The two ways to reach OPUS."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, TypeVar

from pydantic import Field

from ftirlab.bench import Context
from ftirlab_drivers.bruker_timing import allowed_time
from ftirlab_drivers.links import Garbled, Refused, Reply, StreamLink
from ftirlab_drivers.links.ports import PipePort, TcpPort
from ftirlab_drivers.opus.commands import ENCODING, Opus, OpusSettings

T = TypeVar("T")


class OpusHttpSettings(OpusSettings):
    host: str = "127.0.0.1"
    """Not 'localhost': Windows tries IPv6 first, which can delay every command by seconds."""

    port: Annotated[int, Field(ge=1, le=65535)] = 80


class OpusHttp(Opus[OpusHttpSettings]):
    """OPUS answers without an HTTP status line or headers, so no HTTP library can read it."""

    settings_model = OpusHttpSettings

    def __init__(self, name: str, settings: OpusHttpSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._link = StreamLink(
            self,
            lambda: TcpPort(settings.host, settings.port, settings.timeout),
            f"Is OPUS logged in, and started with /HTTPSERVER=ON /HTTPPORT={settings.port}?",
            one_shot=True,
        )

    def _request(self, command: str) -> bytes:
        return f"GET /OpusCommand.htm?{command.replace(' ', '%20')}\r\n\r\n".encode(ENCODING)

    def _receive(self, reply: Reply, parse: Callable[[bytes], T]) -> T:
        # The connection's end closes the last line, unless the reply was cut off within it.
        received = reply.to_end()
        return parse(received if b"\n" in received else received + b"\n")


class OpusPipeSettings(OpusSettings):
    pipe: str = r"\\.\pipe\OPUS"


@dataclass(frozen=True)
class _Owed:
    """A reply that is still to come, and what has arrived of it."""

    reply: Reply
    parse: Callable[[bytes], object]


class OpusPipe(Opus[OpusPipeSettings]):
    """All replies come down one pipe, and none says what it answers.

    OPUS finishes a measurement that we have abandoned, and then answers it. That reply is waited
    for and dropped, or it would pass for the next scene's.
    """

    settings_model = OpusPipeSettings

    def __init__(self, name: str, settings: OpusPipeSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._link = StreamLink(
            self,
            lambda: PipePort(settings.pipe),
            "Start OPUS with /OPUSPIPE=ON. If a client has used the pipe, it may need a restart.",
        )
        self._owed: _Owed | None = None
        self._measuring = False  # whether the last request was for a measurement

    def close(self) -> None:
        self._owed = None
        super().close()

    def _request(self, command: str) -> bytes:
        self._measuring = command.startswith("MeasureSample")
        text = f"COMMAND_LINE {command};" if self._measuring else command
        return f"{text}\r\n".encode(ENCODING)

    def _receive(self, reply: Reply, parse: Callable[[bytes], T]) -> T:
        self._owed = _Owed(reply, parse)
        try:
            result = _whole(reply, parse)
        except Exception as error:  # an abort is no Exception, and leaves the reply owed
            if not isinstance(error, TimeoutError):
                self._owed = None
            raise
        self._owed = None
        self._link.resynchronize()
        return result

    def _catch_up(self, command: str) -> None:
        if (owed := self._owed) is None:
            return
        # An abandoned measurement may just have begun, however short its timeout was.
        longest = max(self.settings.measure_timeout or 0, allowed_time(None, self.duration(None)))
        owed.reply.allow(longest if self._measuring else self.settings.reconnect)
        try:
            with suppress(Garbled, Refused, ValueError):
                self._receive(owed.reply, owed.parse)
        except TimeoutError:
            if self._measuring:
                problem = "OPUS is still at a measurement that was abandoned. End it in OPUS."
                raise self.error(command, problem) from None
            self._owed = None
        except (EOFError, OSError):  # OPUS has gone, and a new one owes nothing
            self.close()


def _whole(reply: Reply, parse: Callable[[bytes], T]) -> T:
    """Nothing marks a reply's end, so it is read until it holds what is expected."""
    while True:
        reply.receive()
        with suppress(IndexError):
            return parse(bytes(reply.received))
