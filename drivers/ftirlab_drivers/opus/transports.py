"""The two ways to reach OPUS."""

from collections.abc import Callable
from typing import Annotated, TypeVar

from pydantic import Field

from ftirlab.bench import Context
from ftirlab_drivers.links import Reply, StreamLink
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


class OpusPipe(Opus[OpusPipeSettings]):
    settings_model = OpusPipeSettings

    def __init__(self, name: str, settings: OpusPipeSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._link = StreamLink(
            self,
            lambda: PipePort(settings.pipe),
            "Start OPUS with /OPUSPIPE=ON. Restart it if a client has used the pipe before.",
        )

    def _request(self, command: str) -> bytes:
        return f"{command}\r\n".encode(ENCODING)

    def _receive(self, reply: Reply, parse: Callable[[bytes], T]) -> T:
        # Nothing marks a reply's end, so it is read until it holds what is expected.
        while True:
            reply.receive()
            try:
                result = parse(bytes(reply.received))
            except IndexError:
                continue
            self._link.resynchronize()
            return result
