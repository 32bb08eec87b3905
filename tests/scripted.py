"""A device that only knows a list of literal requests and replies."""

from contextlib import contextmanager

from ftirlab.bench import Context
from ftirlab.bench.clock import SimulatedClock
from ftirlab.core.plugins import load_plugin
from ftirlab_simulators.faults import Faults
from ftirlab_simulators.serving import SocketServer


class Script:
    def __init__(self, exchanges, hangs_up):
        self.left, self.hangs_up, self.faults = list(exchanges), hangs_up, Faults()
        self.unexpected = b""

    def take_request(self, buffer):
        expected = self.left[0][0] if self.left else b"\0"
        if buffer.startswith(expected):
            del buffer[: len(expected)]
            return expected
        if not expected.startswith(buffer):
            self.unexpected = bytes(buffer)
        return None

    def respond(self, request):
        return self.left.pop(0)[1]

    def unprompted(self):
        return b""


@contextmanager
def scripted(driver_name, *exchanges, **keys):
    """The driver, which must send exactly these requests."""
    script = Script(exchanges, hangs_up=driver_name in ("opus-http", "bruker-ews"))
    server, driver = SocketServer(script), load_plugin("drivers", driver_name)
    fields = driver.settings_model.model_fields
    if "resource" in fields:
        keys["resource"] = f"TCPIP::127.0.0.1::{server.port}::SOCKET"
    elif "host" in fields:
        keys |= {"host": "127.0.0.1", "port": server.port}
    else:
        keys["port"] = f"socket://127.0.0.1:{server.port}"
    device = driver("device", driver.settings_model(**keys), Context(SimulatedClock()))
    try:
        yield device
    finally:
        device.close()
        server.close()
        assert (script.unexpected, script.left) == (b"", [])
