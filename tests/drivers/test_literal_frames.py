"""The example frames of the protocols' sources, against the drivers and against the simulators."""

import socket

import numpy as np
import pytest
from scripted import scripted
from support import simulated

from ftirlab import DeviceError, InputError, read
from ftirlab_drivers.oscilloscopes import Keysight, Rigol
from ftirlab_simulators.modbus import crc

H = bytes.fromhex
NO_ALARMS = (b"*03000023\r", b"*0000c0^")
OUTPUT_ON = (b"*30000124\r", b"*0001c1^")
SET_POINT_IS_ZERO = (b"*50000025\r", b"*0000c0^")


def test_tc4820_driver():
    with scripted(
        "tc4820",
        (b"*00000020\r", b"*258d03^"),
        (b"*02000022\r", b"*01ff2d^"),
        (b"*01000021\r", b"*XXXX60^"),
        (b"*01000021\r", b"*00fa27^"),
        NO_ALARMS,
        *(SET_POINT_IS_ZERO, (b"*1c00fabb\r", b"*00fa27^"), OUTPUT_ON),
        *(SET_POINT_IS_ZERO, (b"*1cfff1f7\r", b"*fff163^"), OUTPUT_ON),
        *(SET_POINT_IS_ZERO, (b"*1c00fabb\r", b"*0001c1^")),
    ) as device:
        device.open()
        assert device.status() == {"temperature": "298.15 K (25.00 C)", "power": "100%"}
        device.set_temperature(298.14)
        device.set_temperature(271.65)
        with pytest.raises(
            DeviceError, match=r"device: write set point \(\*1c00fabb\): it took 1 "
        ):
            device.set_temperature(298.15)


def test_tc3625_driver():
    zero = (b"*00500000000045\r", b"*0000000080^")
    on = (b"*002d0000000177\r", b"*0000000181^")
    with scripted(
        "tc3625",
        (b"*00010000000041\r", b"*XXXXXXXXc0^"),
        (b"*00010000000041\r", b"*000000fae7^"),
        (b"*00050000000045\r", b"*0000000080^"),
        *(zero, (b"*001c000003e8b4\r", b"*000003e8c0^"), on),
        *(zero, (b"*001cffffff6aef\r", b"*ffffff6afb^"), on),
    ) as device:
        assert device.temperature() == pytest.approx(275.65)
        device.set_temperature(283.15)
        device.set_temperature(271.65)


def test_fluke_driver():
    with scripted(
        "fluke418x",
        (b"SOUR:PROT:TRIP?\r", b"0\r"),
        (b"UNIT:TEMP?\r", b"C\r"),
        (b"SOUR:SPO 50\r", b""),
        (b"SOUR:SPO?\r", b"50.000\r"),
        (b"OUTP:STAT 1\r", b""),
        (b"OUTP:STAT?\r", b"1\r\n"),
        (b"SOUR:SENS:DATA?\r", b"122,000 F\r\n"),
        (b"UNIT:TEMP?\r", b"F\r\n"),
    ) as device:
        device.set_temperature(323.15)
        assert device.temperature() == pytest.approx(323.15)


def framed(text):
    return H(text) + crc(H(text))


def test_eurotherm_driver():
    healthy = (framed("01 03 00 4B 00 01"), framed("01 03 02 00 00"))
    set_point = framed("01 03 80 04 00 02")
    with scripted(
        "eurotherm",
        (H("01 03 80 02 00 02 4C 0B"), H("01 03 04 41 CA 66 66 65 BB")),
        healthy,
        (set_point, H("01 03 04 41 CA 66 66 65 BB")),
        (H("01 10 80 04 00 02 04 42 C8 00 00 06 1C"), H("01 10 80 04 00 02 29 C9")),
        (set_point, framed("01 03 04 42 C8 00 00")),
        healthy,
        unit="C",
    ) as device:
        assert device.temperature() == pytest.approx(298.45)
        device.set_temperature(373.15)
    with (
        scripted(
            "eurotherm",
            (framed("01 03 02 0D 00 01"), framed("01 03 02 00 01")),
            (framed("01 03 31 06 00 01"), framed("01 03 02 00 00")),
            (framed("01 03 00 02 00 01"), framed("01 03 02 00 00")),
            (H("01 06 00 02 03 E8 28 B4"), H("01 86 03 02 61")),
            unit="C",
            decimals=1,
        ) as device,
        pytest.raises(DeviceError, match="write set point"),
    ):
        device.set_temperature(373.15)


def test_lakeshore_driver():
    with scripted(
        "lakeshore",
        (b"*ESR?\n", b"128\r\n"),
        (b"*IDN?;*ESR?\n", b"LSCI,MODEL335,1234567/1234567,1.0;000\r\n"),
        (b"OUTMODE? 1;*ESR?\n", b"1,1,0;000\r\n"),
        (b"KRDG? A;*ESR?\n", b"+293.150;000\r\n"),
        (b"RDGST? A;*ESR?\n", b"000;000\r\n"),
        (b"INTYPE? A;*ESR?\n", b"2,1,0,1,1;000\r\n"),
        (b"SETP 1,300;*ESR?\n", b"000\r\n"),
        (b"SETP? 1;*ESR?\n", b"+300.000;000\r\n"),
        (b"RANGE 1,1;*ESR?\n", b"016\r\n"),
        pause=0,
    ) as device:
        device.open()
        assert device.temperature() == 293.15
        with pytest.raises(DeviceError, match=r"RANGE 1,1.*execution error"):
            device.set_temperature(300)


FINESSE = {"steps_per_turn": 50800, "home_input": 6, "home_offset": -30130, "angles": {"hot": 270}}
AT_REST = (b"SC\r", b"SC=0009\r")


def test_st10_driver():
    with scripted(
        "st10",
        (b"PR\r", b"PR=4\r"),
        (b"MV\r", b"107F024\r"),
        *(AT_REST, (b"IF\r", b"IF=H\r"), (b"IP\r", b"IP=FFFFD8F0\r")),
        *((b"ST\r", b"%\r"), AT_REST, (b"IS\r", b"IS=00100000\r")),
        *((b"FL-5000\r", b"*\r"), AT_REST, (b"SH6H\r", b"%\r"), AT_REST),
        *((b"FL-30130\r", b"%\r"), AT_REST, (b"SP0\r", b"%\r")),
        (b"FP38100\r", b"%\r"),
        (b"SC\r", b"SC=0011\r"),
        (b"SC\r", b"Z\rSC=0009\r"),
        *((b"IF\r", b"IF=D\r"), (b"IP\r", b"IP=38100\r")),
        **FINESSE,
    ) as device:
        assert "107F024" in device.open()
        assert device.status()["position"] == "-10000 steps"
        device.select("hot")


def get(command):
    return b"GET /OpusCommand.htm?" + command + b"\r\n\r\n"


MEASURE = get(
    rb"MeasureSample%20(0,%20{EXP='a.xpm',XPP='C:\XPM',NSS=16,SNM='caf" + b"\xe9%201',MDM=0})"
)


def test_opus_driver_with_a_real_file(data, tmp_path):
    (tmp_path / "Test25.0").write_bytes((data / "opus/test.0000").read_bytes())
    with scripted(
        "opus-http",
        (get(b"GET_VERSION_EXTENDED"), b"8.2 Build: 8, 2, 28 20190310\n"),
        (MEASURE, b'OK\n\r\n1\n"C:\\MEAS\\Test25.0" 1\n744\n\r\n0\n'),
        (get(rb'UNLOAD_FILE%20"C:\MEAS\Test25.0"'), b"OK\n"),
        (MEASURE, b"Error executing Text Command - ID: 8\n"),
        experiment=r"C:\XPM\a.xpm",
        shared_folder=tmp_path,
    ) as device:
        assert "8.2" in device.open()
        assert np.array_equal(
            device.acquire("café 1", 16).sweeps, read(data / "opus/test.0000", "igsm").sweeps
        )
        with pytest.raises(DeviceError, match=r"MeasureSample.*absent or damaged"):
            device.acquire("café 1", 16)


@pytest.mark.parametrize("label", ["a',NSS='1", "a}", "a\r\nCLOSE_OPUS", "a%27", "a#b", "氨"])
def test_a_label_that_opus_could_take_for_more_is_refused_unsent(label):
    with (
        scripted("opus-http", experiment="a.xpm") as device,
        pytest.raises(InputError, match="cannot be sent"),
    ):
        device.acquire(label)


def test_rigol_scaling():
    settings = [
        (b":WAVeform:" + text + b"\n", b"")
        for text in (b"SOURce CHAN1", b"MODE RAW", b"FORMat BYTE")
    ]
    with scripted(
        "scope-michelson",
        *settings,
        (
            b":WAVeform:PREamble?\n",
            b"0,2,6000000,1,1.000000e-09,-3.000000e-03,0,4.132813e-01,0,122\n",
        ),
        (b":ACQuire:MDEPth?\n", b"AUTO\n"),
        (b":ACQuire:SRATe?\n", b"2.500000e+01\n"),
        (b":TIMebase:MAIN:SCALe?\n", b"1.000000e-02\n"),
        (b":WAVeform:STARt 1\n:WAVeform:STOP 3\n:WAVeform:DATA?\n", b"#9000000003\x7a\n\xff\n"),
        resolution=4,
    ) as device:
        trace = Rigol(device, device._link).trace(1)
    assert trace.volts == pytest.approx([0, -112 * 0.4132813, 133 * 0.4132813])
    assert trace.clipped


def test_keysight_scaling():
    settings = (
        b"SOURce CHANnel2",
        b"POINts:MODE RAW",
        b"POINts 2",
        b"FORMat WORD",
        b"UNSigned 1",
        b"BYTeorder LSBFirst",
    )
    with scripted(
        "scope-michelson",
        *((b":WAVeform:" + text + b"\n", b"") for text in settings),
        (b":WAVeform:PREamble?\n", b"+1,+0,+2,+1,+1.0E-06,+0.0E+00,+0,+1.0E-03,+2.5E+00,+32768\n"),
        (b":WAVeform:DATA?\n", b"#800000004\x00\x80\x0a\x81\n"),
        resolution=4,
    ) as device:
        trace = Keysight(device, device._link, 2).trace(2)
    assert (trace.volts.tolist(), trace.clipped) == (pytest.approx([2.5, 2.766]), False)


def assert_replies(simulator, *exchanges):
    assert [
        simulator.respond(simulator.take_request(bytearray(request))) for request, _ in exchanges
    ] == [reply for _, reply in exchanges]


def settle(bench):
    bench.context.clock.sleep(3000)


def test_te_technology_simulators(tmp_path):
    with simulated(tmp_path, cold={"driver": "tc3625", "port": "COM1"}) as (bench, simulators):
        assert_replies(
            simulators["hot"],
            (b"*00000020\r", b"*258d03^"),
            (b"*1cfff1f7\r", b"*fff163^"),
            (b"*1c00fabb\r", b"*00fa27^"),
            (b"*1c00fabc\r", b"*XXXX60^"),
            OUTPUT_ON,
        )
        assert_replies(
            simulators["cold"],
            (b"*001c000003e8b4\r", b"*000003e8c0^"),
            (b"*001c000003e8b5\r", b"*XXXXXXXXc0^"),
            (b"*0050c5\r", b"*000003e8c0^"),
        )
        settle(bench)
        assert_replies(simulators["hot"], (b"*01000021\r", b"*00fa27^"))


def test_eurotherm_simulator(tmp_path):
    with simulated(tmp_path, "bruker-ews", cold={"address": 2, "decimals": 0}) as (
        bench,
        simulators,
    ):
        simulators["cold"].blackbody.command(291.15)
        settle(bench)
        simulators["cold"].blackbody.command(295.15)
        assert_replies(
            simulators["cold"],
            (H("02 03 00 01 00 02 95 F8"), H("02 03 04 00 12 00 16 E8 F8")),
            (H("02 08 00 00 12 34 ED 4F"), H("02 08 00 00 12 34 ED 4F")),
            (H("02 03 00 01 00 02 95 F9"), b""),
            (H("01 06 00 02 03 E8 28 B4"), b""),
        )
        assert_replies(
            simulators["hot"],
            (H("01 06 00 02 03 E8 28 B4"), H("01 06 00 02 03 E8 28 B4")),
            (H("01 10 80 04 00 02 04 42 C8 00 00 06 1C"), H("01 10 80 04 00 02 29 C9")),
            (framed("01 06 00 01 00 00"), H("01 86 03 02 61")),
        )


def test_fluke_lakeshore_and_st10_simulators(tmp_path):
    tables = {
        "cold": {"driver": "fluke418x", "port": "COM1"},
        "hot": {"driver": "lakeshore", "resource": "ASRL1::INSTR"},
    }
    with simulated(tmp_path, **tables) as (bench, simulators):
        assert_replies(
            simulators["cold"],
            *[(b"UNIT:TEMP?\r", b"C\r"), (b"SOUR:SPO 50\r", b""), (b"SOUR:SPO?\r", b"50.000\r")],
            *[(b"OUTP:STAT 1\r", b""), (b"SOUR:STAB:TEST?\r", b"0\r")],
        )
        assert_replies(
            simulators["hot"],
            (b"*ESR?\n", b"128\r\n"),
            (b"SETP 1,300;*ESR?\n", b"000\r\n"),
            (b"RANGE 1,0;RANGE 2,0;RANGE 3,0;RANGE 4,0;*ESR?\n", b"000\r\n"),
            (b"NONSENSE;*ESR?\n", b"032\r\n"),
        )
        mirror = simulators["selector"]
        assert_replies(
            mirror,
            (b"IFD\r", b"%\r"),
            (b"FP38100\r", b"%\r"),
            (b"SSZ\r", b"*\r"),
            (b"SC\r", b"SC=0011\r"),
        )
        settle(bench)
        assert mirror.unprompted() == b"Z\r"
        assert_replies(
            mirror,
            (b"IP\r", b"IP=38100\r"),
            (b"IFH\r", b"%\r"),
            (b"SP10000\r", b"%\r"),
            (b"IP\r", b"IP=00002710\r"),
        )


@pytest.mark.parametrize(
    "ending", [b"\r\nHost: localhost\r\n\r\n", b"\r\n\r\n", b" HTTP/1.0\r\nAccept: */*\r\n\r\n"]
)
def test_opus_simulator_takes_all_three_forms_of_request(tmp_path, ending):
    with (
        simulated(tmp_path) as (bench, _),
        socket.create_connection(("127.0.0.1", bench.spectrometer.settings.port), 5) as client,
    ):
        client.sendall(b"GET /OpusCommand.htm?GET_VERSION" + ending)
        assert client.makefile("rb").read() == b"20190310\n"
