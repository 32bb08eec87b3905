"""Where a maker's manual, or another's client, shows an instrument to differ from the obvious."""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from scripted import scripted
from support import NO_ANALYSIS, bench_file, make_bench, planck, posix_only, procedure, simulated

from ftirlab import DeviceError, Run
from ftirlab.bench.control import Aborted
from ftirlab.experiment.engine import record
from ftirlab_simulators import serving
from ftirlab_simulators.modbus import crc

H = bytes.fromhex
COARSE = {"resolution": 16}
EUROTHERM = {"driver": "eurotherm", "port": "COM1", "unit": "C"}
LAKE_SHORE = {"driver": "lakeshore", "resource": "TCPIP::x::7777::SOCKET"}


def framed(text):
    return H(text) + crc(H(text))


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_eurotherm_with_no_decimals_is_sent_90_for_90():
    set_point = framed("01 03 00 02 00 01")
    with scripted(
        "eurotherm",
        (framed("01 03 02 0D 00 01"), framed("01 03 02 00 00")),
        (framed("01 03 31 06 00 01"), framed("01 03 02 00 00")),
        (set_point, framed("01 03 02 00 14")),
        (framed("01 06 00 02 00 5A"), framed("01 06 00 02 00 5A")),
        (set_point, framed("01 03 02 00 5A")),
        (framed("01 03 00 4B 00 01"), framed("01 03 02 00 00")),
        unit="C",
        decimals=1,
    ) as device:
        device.set_temperature(363.15)


FLOATS = {0x8002, 0x8004}


@pytest.mark.parametrize("series", [2400, 3200])
@pytest.mark.parametrize("lacks", [set(), FLOATS, {525, 12550}, {12550}], ids=range(4))
@pytest.mark.parametrize("own", [{"decimals": 0}, {"decimals": 2}, {"rounds": True}], ids=str)
def test_a_eurotherms_own_scale_prevails_over_the_bench_file(tmp_path, series, lacks, own):
    keys = EUROTHERM | {"series": series, "decimals": 1}
    with simulated(tmp_path, hot=keys) as (bench, simulators):
        device, controller, told = bench.devices["hot"], simulators["hot"], []
        vars(controller).update(own, lacks=lacks)
        bench.context.tell = told.append
        device.open()
        device.set_temperature(363.15)
        bench.context.clock.sleep(2000)
        assert controller.blackbody.set_point == pytest.approx(363.15)
        assert device.temperature() == pytest.approx(363.15, abs=0.05)
        device.make_safe()
        assert controller.blackbody.set_point == pytest.approx(293.15)
        assert ["'decimals = 1' is ignored" in each.message for each in told] == [True]


def test_a_eurotherm_whose_scale_cannot_be_learnt_is_not_written_to(tmp_path):
    with simulated(tmp_path, hot=EUROTHERM | {"decimals": 1}) as (bench, simulators):
        simulators["hot"].lacks = {525, 12550, *FLOATS}
        for action in (bench.devices["hot"].open, bench.devices["hot"].make_safe):
            with pytest.raises(DeviceError, match="cannot be confirmed"):
                action()
        assert simulators["hot"].set_point_writes == 0


@pytest.mark.parametrize("terminals", [False, pytest.param(True, marks=posix_only)])
@pytest.mark.parametrize(
    ("keys", "place"),
    [
        (EUROTHERM, "address"),
        (LAKE_SHORE, "output"),
        ({"driver": "ir301", "port": "COM1"}, "address"),
        ({"driver": "julabo", "port": "COM1", "unit": "C"}, "address"),
    ],
    ids=lambda each: each["driver"] if isinstance(each, dict) else "",
)
def test_two_blackbodies_take_turns_on_one_port(tmp_path, terminals, keys, place):
    tables = {"cold": keys | {place: 1}, "hot": keys | {place: 2}}
    with simulated(tmp_path, terminals=terminals, **tables) as (bench, simulators):
        assert bench.simulation.addresses["cold"] == bench.simulation.addresses["hot"]

        def work(name, kelvin):
            bench.devices[name].open()
            for step in range(3):
                bench.devices[name].set_temperature(kelvin + step)

        with ThreadPoolExecutor(2) as pool:
            list(pool.map(work, tables, (280.15, 340.15)))
        bench.context.clock.sleep(2000)
        assert bench.devices["cold"].temperature() == pytest.approx(282.15, abs=0.06)
        bench.devices["cold"].close()
        assert bench.devices["hot"].temperature() == pytest.approx(342.15, abs=0.06)
        bench.make_safe()
        assert all(simulators[name].blackbody.is_safe for name in tables)


@pytest.mark.parametrize(
    ("other", "message"),
    [({}, "already has address 1"), ({"address": 2, "baud_rate": 19200}, "too needs 9600 baud")],
)
def test_blackbodies_that_cannot_share_a_port_are_refused(tmp_path, other, message):
    with simulated(tmp_path, cold=EUROTHERM, hot=EUROTHERM | other) as (bench, simulators):
        simulators["hot"].address = 2
        bench.devices["cold"].open()
        with pytest.raises(DeviceError, match=message):
            bench.devices["hot"].open()


@pytest.mark.parametrize("keys", [{}, {"decimals": 1}], ids=["floats", "words"])
def test_an_adapter_that_echoes(tmp_path, keys):
    with simulated(tmp_path, hot=EUROTHERM | keys) as (bench, simulators):
        simulators["hot"].echoes = True
        bench.devices["hot"].open()
        bench.devices["hot"].set_temperature(330.15)
        assert simulators["hot"].blackbody.set_point == pytest.approx(330.15)
        with pytest.raises(DeviceError, match="limits"):  # the echo is not taken for consent
            bench.devices["hot"].set_temperature(600)


def test_a_device_that_is_silent_through_a_power_cycle_is_still_made_safe(tmp_path):
    with simulated(tmp_path, hot={"timeout": 0.05}) as (bench, simulators):
        bench.devices["hot"].set_temperature(350)
        simulators["hot"].faults.inject("silence", times=5)
        bench.devices["hot"].make_safe()
        assert (simulators["hot"].faults.struck, simulators["hot"].blackbody.is_safe) == (5, True)


def test_a_visa_socket_that_refuses_for_a_while_is_tried_again(tmp_path, monkeypatch):
    with simulated(tmp_path, hot=LAKE_SHORE | {"timeout": 0.1}) as (bench, simulators):
        device, controller = bench.devices["hot"], simulators["hot"]
        device.open()
        device.set_temperature(350)
        address, listen = ("127.0.0.1", controller._server.port), serving.socket.create_server
        controller.close()
        device.close()
        monkeypatch.setattr(serving.socket, "create_server", lambda _: listen(address))
        threading.Timer(0.6, controller.on_socket).start()
        device.make_safe()
        assert controller.blackbody.is_safe


def test_a_lake_shore_that_ramps(tmp_path):
    with (
        scripted(
            "lakeshore",
            (b"*ESR?\n", b"000\r\n"),
            (b"*IDN?;*ESR?\n", b"LSCI,MODEL336,1/1,1.0;000\r\n"),
            (b"OUTMODE? 1;*ESR?\n", b"1,1,0;000\r\n"),
            (b"INTYPE? A;*ESR?\n", b"2,1,0,1,1;000\r\n"),
            (b"SETP 1,330;*ESR?\n", b"000\r\n"),
            (b"SETP? 1;*ESR?\n", b"+293.170;000\r\n"),
            (b"RAMP? 1;*ESR?\n", b"0,+10.0;000\r\n"),
            pause=0,
        ) as device,
        pytest.raises(DeviceError, match=r"holds 293\.17"),
    ):
        device.open(), device.set_temperature(330)
    with simulated(tmp_path, hot=LAKE_SHORE) as (bench, simulators):
        device, simulators["hot"].ramp = bench.devices["hot"], 10
        device.open()
        device.set_temperature(330)
        assert simulators["hot"].blackbody.set_point < 300
        assert any(device.read().is_near(330, 0.05) for _ in device.context.polls(1000, 60))


def test_a_flukes_frames_carry_its_radiometric_calibration(tmp_path):
    plate = {"driver": "fluke418x", "port": "COM1", "emissivity": 0.95}
    bench = make_bench(bench_file(tmp_path, hot=plate, spectrometer=COARSE))
    controller = bench.simulation.simulators["hot"]
    controller.emissivity_setting, room = 0.9, bench.simulation.world.room
    steps = procedure(
        tmp_path,
        {"do": "set", "blackbody": "hot", "temperature": "80C"},
        {"do": "wait", "blackbody": "hot", "dwell": 300},
        {"do": "acquire", "scene": "hot"},
    )
    with Run(record(steps, bench, tmp_path / "run.h5", settings=NO_ANALYSIS).path) as run:
        state, logged = run[0].blackbody, run[0].data.metadata
    assert (state.emissivity, state.uncertainty) == (0.9, 0.5)
    assert state.temperature == pytest.approx(353.15, abs=0.05)
    stated = 0.9 * (planck(1000, state.temperature) - planck(1000, room))
    true = 0.95 * (planck(1000, controller.blackbody.set_point) - planck(1000, room))
    assert stated == pytest.approx(true, rel=2e-3)
    assert abs(logged["block_temperature"] - state.temperature) > 1


def test_te_technologys_alarms_are_named(tmp_path):
    temperature = (b"*00010000000041\r", b"*000000fae7^")
    with (
        scripted("tc3625", temperature, (b"*00050000000045\r", b"*0000000989^")) as device,
        pytest.raises(DeviceError, match="high temperature and over-current"),
    ):
        device.temperature()
    bench = make_bench(bench_file(tmp_path, spectrometer=COARSE))
    bench.simulation.simulators["hot"].alarm_bits |= 0b100
    assert "high temperature (alarm 2)" in bench.devices["hot"].status()["alarms"]
    steps = procedure(tmp_path, {"do": "acquire", "scene": "hot"})
    summary = record(steps, bench, tmp_path / "run.h5", settings=NO_ANALYSIS)
    assert [each.code for each in summary.warnings] == ["controller-alarm"]


@posix_only
@pytest.mark.parametrize("ending", ["abort", "timeout"])
@pytest.mark.parametrize("next_label", ["sky", "hot"])
def test_an_abandoned_measurement_is_not_taken_for_the_next(tmp_path, ending, next_label):
    keys = COARSE | ({"measure_timeout": 0.2} if ending == "timeout" else {})
    with simulated(tmp_path, "opus-pipe", spectrometer=keys) as (bench, simulators):
        opus, device = simulators["spectrometer"], bench.spectrometer
        opus.may_finish.clear()
        with ThreadPoolExecutor(1) as pool:
            abandoned = pool.submit(device.acquire, "hot", 2)
            until(lambda: opus.measurements)
            if ending == "abort":
                bench.context.control.abort()
            assert isinstance(abandoned.exception(), Aborted | DeviceError)
        bench.context.control.clear(abort_too=True)
        device.settings = device.settings.model_copy(update={"measure_timeout": 60})
        threading.Timer(0.3, opus.may_finish.set).start()
        taken = device.acquire(next_label, 4).metadata
        assert (taken["sample"], taken["scans"], opus.measurements) == (next_label, 4, 2)


def test_a_file_under_another_samples_name_is_refused_or_doubted(tmp_path):
    with simulated(tmp_path, spectrometer=COARSE) as (bench, simulators):
        device, saved = bench.spectrometer, simulators["spectrometer"].folder
        assert not device.acquire("hot").warnings
        for name in ("Sample.1", "Sample.2"):
            (tmp_path / name).write_bytes((saved / "Sample.0").read_bytes())
        device.settings = device.settings.model_copy(update={"shared_folder": tmp_path})
        with pytest.raises(DeviceError, match="earlier measurement 'hot', and not 'sky'"):
            device.acquire("sky")
        stranger = type(device)("other", device.settings, device.context)
        assert [each.code for each in stranger.acquire("sky").warnings] == ["other-sample-name"]


@posix_only
def test_the_pipe_is_sent_a_command_line(tmp_path, caplog):
    with simulated(tmp_path, "opus-pipe", spectrometer=COARSE) as (bench, _):
        caplog.set_level("DEBUG", "ftirlab.wire")
        bench.spectrometer.acquire("x")
    assert 'b"COMMAND_LINE MeasureSample (0, {EXP=' in caplog.messages[0]


def test_opus_measures_with_diagnosis_3():
    request = b"GET /OpusCommand.htm?DIAG_STATUS\r\n\r\n"
    with scripted("opus-http", (request, b"OK\n\r\n3\n"), experiment="a.xpm") as device:
        assert device.status() == {"instrument": "warnings"}


@pytest.mark.parametrize("name", ["simulated", pytest.param("opus-pipe", marks=posix_only)])
def test_a_slow_unloading_costs_no_measurement(tmp_path, name):
    with simulated(tmp_path, name, spectrometer=COARSE | {"timeout": 0.1}) as (bench, simulators):
        faults = simulators["spectrometer"].faults
        faults.inject("delay", matching=b"UNLOAD", times=math.inf, seconds=0.5)
        assert [bench.spectrometer.acquire(each).metadata["sample"] for each in "ab"] == ["a", "b"]


def test_a_long_measurement_is_given_its_time(tmp_path):
    keys = {"query": "cmd.htm?WRK=1&NSS=40000&RES=16"}  # 1251 s in the simulator
    with simulated(tmp_path, "bruker-ews", spectrometer=keys) as (bench, _):
        sleep = bench.context.sleep
        bench.context.sleep = lambda seconds: sleep(200 * seconds)
        assert bench.spectrometer.acquire("x").metadata["scans"] == 40000
    with simulated(tmp_path, spectrometer=COARSE) as (bench, _):
        link, allowed = bench.spectrometer._link, []
        send = link.send
        link.send = lambda request, timeout: allowed.append(timeout) or send(request, timeout)
        bench.spectrometer.acquire("x", 4000)
        assert allowed[0] > bench.spectrometer.duration(4000) > 1000


def test_the_web_servers_old_file_does_not_pass_for_a_stopped_scan(tmp_path):
    keys = {"query": "cmd.htm?WRK=1&NSS=64&RES=8", "timeout": 2}
    with simulated(tmp_path, "bruker-ews", spectrometer=keys) as (bench, simulators):
        device, server = bench.spectrometer, simulators["spectrometer"]
        assert device.acquire("hot").metadata["sample"] == "hot"
        assert server._file[0] == "meas 1.0"  # a name with a space
        server.stopped_after = 2.0
        for client in (device, type(device)("started later", device.settings, device.context)):
            with pytest.raises(DeviceError, match="Was it stopped"):
                client.acquire("sky")


@pytest.mark.parametrize("alarm", [0x0002, 0x0400, 0x0040])
def test_a_latched_alarm_hinders_neither_homing_nor_parking(tmp_path, alarm):
    with simulated(tmp_path) as (bench, simulators):
        mirror = simulators["selector"]
        mirror.alarm = alarm
        bench.selector.select("sky")
        mirror.alarm = alarm
        bench.selector.make_safe()
        assert mirror.angle == pytest.approx(0)


def test_the_drives_alarms_are_put_into_words():
    with scripted(
        "st10",
        *((b"SC\r", b"SC=0209\r"), (b"AL\r", b"AL=0044\r")),
        *((b"IF\r", b"IF=D\r"), (b"IP\r", b"IP=0\r")),
        steps_per_turn=50800,
        home_input=6,
        home_offset=0,
        angles={"hot": 270},
    ) as device:
        assert device.status()["alarms"] == "clockwise limit switch, under-voltage"


def test_limit_switches_are_heeded_unless_the_bench_file_says_otherwise(tmp_path):
    with simulated(tmp_path) as (bench, simulators):
        simulators["selector"].limit_tripped = True
        with pytest.raises(DeviceError, match=r"clockwise limit switch.*limit_switches = false"):
            bench.selector.select("sky")
    with simulated(tmp_path, selector={"limit_switches": False}) as (bench, simulators):
        simulators["selector"].limit_tripped = True
        bench.selector.select("sky")
        assert simulators["selector"].angle == pytest.approx(180)


def test_a_keysight_with_no_trigger_says_so_and_can_be_aborted(tmp_path):
    keys = COARSE | {"resource": "TCPIP::x::5025::SOCKET", "trigger_timeout": 0.2}
    with simulated(tmp_path, "michelson", spectrometer=keys) as (bench, simulators):
        device, simulators["spectrometer"].triggering = bench.spectrometer, False
        device.open()
        with pytest.raises(DeviceError, match=r"no trigger within 0\.2 s"):
            device.acquire("x", 1)
        device.settings = device.settings.model_copy(update={"trigger_timeout": 1e9})
        threading.Timer(0.1, bench.context.control.abort).start()
        with pytest.raises(Aborted):
            device.acquire("x", 1)


@pytest.mark.parametrize(("model", "divisions"), [("DS1054Z", 12), ("DS2072A", 14), ("DHO804", 10)])
def test_a_rigols_whole_record_is_fetched_or_none(tmp_path, model, divisions):
    with simulated(tmp_path, "michelson", spectrometer=COARSE) as (bench, simulators):
        device, scope = bench.spectrometer, simulators["spectrometer"]
        vars(scope).update(model=model, divisions=divisions, automatic_depth=True)
        device.open()
        device._scope.capture((1, 2), 10)
        if model == "DHO804":
            with pytest.raises(DeviceError, match="Choose a memory depth"):
                device._scope.trace(1)
        else:
            assert device._scope.trace(1).volts.size == scope._codes[1].size
