"""Other people's software, talking to our simulators."""

import urllib.request

import numpy as np
import pytest
from support import posix_only, simulated


def test_lake_shores_own_client(tmp_path):
    import lakeshore

    with simulated(tmp_path, "michelson") as (bench, _):
        port = int(bench.devices["hot"].settings.resource.split("::")[2])
        with lakeshore.Model336(ip_address="127.0.0.1", tcp_port=port) as client:
            client.query("*ESR?", check_errors=False)
            client.set_control_setpoint(1, 330)
            client.set_heater_range(1, client.HeaterRange.HIGH)
            bench.context.clock.sleep(2000)
            assert (client.model_number, client.get_control_setpoint(1)) == ("MODEL336", 330)
            assert client.get_kelvin_reading("A") == pytest.approx(330, abs=0.05)
            with pytest.raises(lakeshore.InstrumentException):
                client.command("NONSENSE 1")
            client.all_heaters_off()
        assert bench.simulation.world.blackbodies["hot"].is_safe


@pytest.mark.parametrize("terminals", [False, pytest.param(True, marks=posix_only)])
def test_pymodbus(tmp_path, terminals):
    from pymodbus import FramerType
    from pymodbus.client import ModbusSerialClient, ModbusTcpClient

    with simulated(tmp_path, "bruker-ews", terminals) as (bench, _):
        port = bench.devices["cold"].settings.port
        if terminals:
            client = ModbusSerialClient(port, baudrate=9600)
        else:
            client = ModbusTcpClient(
                "127.0.0.1", port=int(port.rpartition(":")[2]), framer=FramerType.RTU
            )
        with client:
            assert not client.write_register(2, 355).isError()
            bench.context.clock.sleep(2000)
            words = client.read_holding_registers(0x8002, count=2).registers
            assert client.convert_from_registers(words, client.DATATYPE.FLOAT32) == pytest.approx(
                35.5, abs=0.05
            )
            assert client.write_register(1, 0).exception_code == 3


@pytest.mark.parametrize("port", [5555, 5025], ids=["rigol", "keysight"])
def test_pyvisa_pys_own_block_parser(tmp_path, port):
    import pyvisa

    keys = {"resource": f"TCPIP::scope::{port}::SOCKET", "resolution": 16}
    with simulated(tmp_path, "michelson", spectrometer=keys) as (bench, _):
        address = bench.spectrometer.settings.resource
        with pyvisa.ResourceManager("@py").open_resource(
            address, read_termination="\n", write_termination="\n"
        ) as scope:
            for command in (
                ":SINGle",
                ":DIG CHAN1,CHAN2",
                ":WAV:SOUR CHAN2",
                ":WAV:MODE RAW",
                ":WAV:STAR 1",
                ":WAV:STOP 9000",
            ):
                scope.write(command)
            codes = scope.query_binary_values(
                ":WAV:DATA?", "B" if port == 5555 else "H", True, np.array
            )
    assert codes.size >= 9000
    assert np.argmax(np.abs(np.fft.rfft(codes[:9000] - codes.mean()))) == pytest.approx(
        9000 / 15.2, rel=0.1
    )


def test_brukeropus_reads_the_simulators_files(tmp_path):
    from brukeropus import read_opus

    from ftirlab import transform

    with simulated(tmp_path) as (bench, simulators):
        ours = transform(bench.spectrometer.acquire("my sample", 8))
        file = read_opus(str(next(simulators["spectrometer"].folder.iterdir())))
    assert (file.params.snm, file.params.nss, sorted(file.data_keys)) == (
        "my sample",
        8,
        ["igsm", "sm"],
    )
    assert not file.parse_error_blocks + file.unknown_blocks
    assert file.sm.y[::-1] == pytest.approx(ours.values, abs=2e-3 * ours.values.max())


def test_a_web_client_reads_the_embedded_server(tmp_path):
    with simulated(tmp_path, "bruker-ews") as (bench, _):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(
            f"http://127.0.0.1:{bench.spectrometer.settings.port}/stat.htm", timeout=5
        ) as page:
            assert b"ID=MSTCO>IDL<" in page.read()
        assert bench.spectrometer.status()["Cryo Temp"] == "77.300000 deg. K"
