"""The Julabo and IR-301 drivers, against literal frames and against other people's software."""

import subprocess
import sys

import pytest
from scripted import scripted
from support import simulated

from ftirlab import DeviceError
from ftirlab.bench import Context
from ftirlab_drivers.julabo import Julabo
from ftirlab_simulators.modbus import crc

H = bytes.fromhex
THEIR_SIMULATOR = """
from julabo.simulator import JulaboCF
from sinstruments.simulator import TCPServer
bath = JulaboCF("bath")
server = TCPServer("bath", bath.get_protocol, url=("127.0.0.1", 0))
server.start()
print(*server.socket.getsockname(), flush=True)
server.serve_forever()
"""


def test_julabo_driver():
    with scripted(
        "julabo",
        (b"A032_IN_MODE_01\r", b"A032_-08 INVALID COMMAND\r\n"),
        (b"A032_OUT_SP_00 55.50\r", b""),
        (b"A032_STATUS\r", b"A032_00 REMOTE STOP\r\n"),
        (b"A032_IN_SP_00\r", b"\x13A032_55.5\x11\n"),
        (b"A032_OUT_MODE_05 1\r", b""),
        (b"A032_STATUS\r", b"A032_00 REMOTE START\r\n"),
        (b"A032_IN_MODE_05\r", b"A032_1\r\n"),
        (b"A032_STATUS\r", b"A032_-03 EXCESS TEMPERATURE WARNING\r\n"),
        (b"A032_IN_PV_00\r", b"A032_-10.25\r\n"),
        (b"A032_STATUS\r", b"A032_-01 LOW LEVEL ALARM\r\n"),
        unit="C",
        address=32,
        pause=0,
    ) as device:
        device.set_temperature(328.65)
        reading = device.read()
        assert reading.temperature == pytest.approx(262.9)
        assert "EXCESS TEMPERATURE" in reading.warnings[0]
        with pytest.raises(DeviceError, match="LOW LEVEL"):
            device.temperature()


def test_the_julabo_packages_own_simulator():
    with subprocess.Popen(
        [sys.executable, "-c", THEIR_SIMULATOR], stdout=subprocess.PIPE
    ) as server:
        try:
            host, port = server.stdout.readline().decode().split()
            assert host == "127.0.0.1"
            settings = Julabo.settings_model(port=f"socket://{host}:{port}", unit="C", pause=0.02)
            bath = Julabo("bath", settings, Context())
            assert bath.open() == "JULABO CRYOCOMPACT CF31 VERSION 5.0"
            assert bath.temperature() == pytest.approx(273.15 + 29.45)
            bath.set_temperature(328.65)
            assert (bath.status()["state"], bath.is_heating()) == ("03 REMOTE START", True)
            bath.make_safe()
            assert (bath.status()["state"], bath.is_heating()) == ("02 REMOTE STOP", False)
            bath.close()
        finally:
            server.kill()


def test_a_bath_with_one_set_point_works_and_one_run_from_its_panel_is_not_called_safe(tmp_path):
    with simulated(tmp_path, "bath-and-cavity", cold={"timeout": 0.3}) as (bench, simulators):
        device, bath = bench.devices["cold"], simulators["cold"]
        bath.set_point_in_use = None
        device.set_temperature(283.15)
        with pytest.raises(DeviceError, match="VALUE TOO LARGE"):
            device.set_temperature(500)
        bath.remote = False
        with pytest.raises(DeviceError, match=r"still runs.*MANUAL START.*remote control"):
            device.make_safe()


def register(number, value):
    request, reply = H(f"01 03 {number:04X} 00 01"), H(f"01 03 02 {value & 0xFFFF:04X}")
    return request + crc(request), reply + crc(reply)


MODEL = (H("01 03 00 00 00 01 84 0A"), H("01 03 02 14 A0 B7 3C"))
SCALE = [
    (H("01 03 02 5E 00 01 E4 60"), register(606, 1)[1]),
    (H("01 03 03 85 00 01 95 A7"), register(901, 1)[1]),
]
SET_MINUS_TEN = (H("01 06 01 2C FF 9C 08 66"),) * 2


def test_ir301_driver():
    with scripted(
        "ir301",
        *(MODEL, *SCALE),
        *(*SCALE, (H("01 03 00 64 00 01 C5 D5"), H("01 03 02 00 FA 38 07"))),
        *(register(101, 0), register(209, 0)),
        *(*SCALE, register(602, -200), register(603, 10500), register(200, 0), register(300, 0)),
        *(SET_MINUS_TEN, register(300, -100)),
        *(*SCALE, register(602, 500), register(200, 0), register(300, -100)),
        *((H("01 06 01 2C 01 F4 49 E8"),) * 2, register(300, 500)),
    ) as device:
        assert device.open() == "Infrared Systems IR-301"
        assert device.temperature() == pytest.approx(298.15)
        device.set_temperature(263.15)
        device.make_safe()  # at its lowest, 50 C


def test_pymodbus_works_the_ir301_simulator(tmp_path):
    from pymodbus import FramerType
    from pymodbus.client import ModbusTcpClient

    with simulated(tmp_path, "bath-and-cavity") as (bench, simulators):
        assert [simulators["hot"].respond(each[0]) for each in (MODEL, SET_MINUS_TEN)] == [
            MODEL[1],
            SET_MINUS_TEN[1],
        ]
        port = int(bench.devices["hot"].settings.port.rpartition(":")[2])
        with ModbusTcpClient("127.0.0.1", port=port, framer=FramerType.RTU) as client:
            assert not client.write_register(300, 500).isError()
            bench.context.clock.sleep(2000)
            assert client.read_holding_registers(100).registers == [500]
