"""Faults on the line, and the traps that each instrument sets."""

import logging
import math
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from pyvisa.constants import ResourceAttribute
from support import posix_only, simulated

from ftirlab import DeviceError
from ftirlab.bench import Context, DeviceSettings
from ftirlab_drivers.folder import FolderSettings, WatchedFolder
from ftirlab_drivers.manual import ManualBlackbody
from ftirlab_simulators.faults import KINDS

BRISK = {"timeout": 0.15, "reconnect": 2}
BLACKBODIES = {
    "tc4820": {"port": "COM1"},
    "tc3625": {"port": "COM1"},
    "fluke418x": {"port": "COM1"},
    "eurotherm": {"port": "COM1", "unit": "C"},
    "lakeshore": {"resource": "ASRL1::INSTR"},
    "julabo": {"port": "COM1", "unit": "C"},
    "ir301": {"port": "COM1"},
}


def with_blackbody(tmp_path, driver, terminals=False, **keys):
    return simulated(
        tmp_path,
        terminals=terminals,
        hot={"driver": driver, **BLACKBODIES[driver], **BRISK, **keys},
    )


def side_by_side(check, cases, tmp_path, *more):
    """These checks spend their time waiting for replies that never come, so they wait together."""

    def one(case):
        (folder := tmp_path / case).mkdir()
        try:
            check(folder, case, *more)
        except BaseException as error:
            error.add_note(f"In the case of {case}.")
            raise

    with ThreadPoolExecutor(len(cases)) as pool:
        list(pool.map(one, cases))


@pytest.mark.parametrize("terminals", [False, pytest.param(True, marks=posix_only)])
def test_one_fault_of_any_kind_is_overcome_and_leaves_no_stale_reply(tmp_path, terminals):
    side_by_side(overcomes_each_fault, BLACKBODIES, tmp_path, terminals)


def overcomes_each_fault(tmp_path, driver, terminals):
    with with_blackbody(tmp_path, driver, terminals) as (bench, simulators):
        device, simulator = bench.devices["hot"], simulators["hot"]
        device.open()
        for place, kind in enumerate(KINDS):
            simulator.faults.inject(kind, seconds=0.25)
            assert device.temperature() == pytest.approx(simulator.blackbody.reading(), abs=0.1)
            device.set_temperature(320 + place)
            assert simulator.blackbody.set_point == pytest.approx(320 + place, abs=0.7)
        assert simulator.faults.struck == len(KINDS)


def test_a_silent_device_is_named_with_its_command(tmp_path):
    side_by_side(is_named_when_silent, BLACKBODIES, tmp_path)


def is_named_when_silent(tmp_path, driver):
    with with_blackbody(tmp_path, driver, reconnect=0) as (bench, simulators):
        bench.devices["hot"].open()
        simulators["hot"].faults.inject("silence", times=math.inf)
        with pytest.raises(
            DeviceError, match=rf"hot \({driver}\): \S.*: no reply within 0.15 s \(3 attempts\)"
        ):
            bench.devices["hot"].temperature()


@pytest.mark.parametrize(
    "driver", ["tc4820", "tc3625", "eurotherm", "lakeshore", "julabo", "ir301"]
)
def test_a_broken_sensor_is_an_error_not_a_number(tmp_path, driver):
    with with_blackbody(tmp_path, driver) as (bench, simulators):
        bench.devices["hot"].open()
        simulators["hot"].blackbody.sensor_broken = True
        with pytest.raises(DeviceError, match=r"(?i)sensor|over range"):
            bench.devices["hot"].temperature()


@pytest.mark.parametrize(
    ("driver", "keys", "change"),
    [
        ("tc3625", {}, lambda simulator: simulator.memory.update({0x4B: 0})),
        (
            "fluke418x",
            {},
            lambda simulator: vars(simulator).update(unit="F", decimal_comma=True, line_feed=True),
        ),
        ("eurotherm", {"unit": "F"}, lambda simulator: None),
        ("julabo", {"unit": "F"}, lambda simulator: None),
        ("ir301", {}, lambda simulator: vars(simulator).update(fahrenheit=True)),
        ("lakeshore", {}, lambda simulator: vars(simulator).update(celsius=True)),
    ],
)
def test_other_display_units_still_mean_kelvin(tmp_path, driver, keys, change):
    with with_blackbody(tmp_path, driver, **keys) as (bench, simulators):
        change(simulators["hot"])
        device = bench.devices["hot"]
        device.open()
        device.set_temperature(330)
        bench.context.clock.sleep(2000)
        assert device.read().is_near(330, 0.05)
        assert device.temperature() == pytest.approx(
            simulators["hot"].blackbody.reading(), abs=0.05
        )


@pytest.mark.parametrize(
    ("driver", "change", "message"),
    [
        ("tc3625", lambda simulator: simulator.memory.update({0x42: 1}), "from the computer"),
        ("fluke418x", lambda simulator: vars(simulator).update(tripped=True), "cutout"),
        ("eurotherm", lambda simulator: vars(simulator).update(unit="F"), "works in F"),
        ("eurotherm", lambda simulator: vars(simulator).update(manual=True), "in manual"),
        ("eurotherm", lambda simulator: vars(simulator).update(limits=(250, 300)), "limits"),
        ("lakeshore", lambda simulator: vars(simulator).update(heater_fault=1), "heater is open"),
        ("julabo", lambda simulator: vars(simulator).update(remote=False), "remote control"),
        ("julabo", lambda simulator: vars(simulator).update(set_point_in_use=1), "another set"),
        ("ir301", lambda simulator: vars(simulator).update(mode=2), "a profile"),
        ("ir301", lambda simulator: vars(simulator).update(decimals=2), "Choose 0 or 1"),
        ("ir301", lambda simulator: vars(simulator).update(limits=(250, 300)), "own limits"),
    ],
)
def test_a_controller_that_would_not_obey_says_so(tmp_path, driver, change, message):
    with with_blackbody(tmp_path, driver) as (bench, simulators):
        change(simulators["hot"])
        with pytest.raises(DeviceError, match=message):
            bench.devices["hot"].open(), bench.devices["hot"].set_temperature(330)


@pytest.mark.parametrize("driver", ["tc4820", "eurotherm", "ir301"])
def test_an_unchanged_set_point_is_not_written_again(tmp_path, driver):
    with with_blackbody(tmp_path, driver) as (bench, simulators):
        for _ in range(3):
            bench.devices["hot"].set_temperature(323.15)
        assert simulators["hot"].set_point_writes == 1


@pytest.mark.parametrize("kind", ["garbage", "silence", "disconnection"])
@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("simulated", b"MeasureSample"),
        pytest.param("opus-pipe", b"MeasureSample", marks=posix_only),
        ("bruker-ews", b"cmd.htm"),
    ],
)
def test_a_measurement_is_never_sent_twice(tmp_path, name, command, kind):
    with simulated(tmp_path, name, spectrometer={"timeout": 0.3, "measure_timeout": 0.3}) as (
        bench,
        simulators,
    ):
        simulators["spectrometer"].faults.inject(kind, matching=command)
        with pytest.raises(DeviceError, match=r"spectrometer .*(MeasureSample|cmd\.htm)"):
            bench.spectrometer.acquire("x")
        assert simulators["spectrometer"].measurements == 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("name", "command"),
    [("opus-read-data", b"READ_DATA"), ("bruker-ews", b"/meas"), ("michelson", b"DATA?")],
)
def test_a_spoilt_download_is_fetched_again(tmp_path, name, command, kind):
    with simulated(tmp_path, name, spectrometer={"timeout": 0.3}) as (bench, simulators):
        bench.spectrometer.open()
        simulators["spectrometer"].faults.inject(kind, matching=command, seconds=0.4)
        bench.spectrometer.acquire("x", 1)
        assert (
            simulators["spectrometer"].measurements,
            simulators["spectrometer"].faults.struck,
        ) == (1, 1)


def test_read_data_will_not_guess_its_order(tmp_path):
    with (
        simulated(tmp_path, spectrometer={"transfer": "read-data"}) as (bench, _),
        pytest.raises(DeviceError, match="first_value_at"),
    ):
        bench.spectrometer.open()


def test_the_web_server_gets_a_label_as_text_and_never_gives_the_old_file(tmp_path):
    with simulated(tmp_path, "bruker-ews") as (bench, simulators):
        labels = ["first", "x&WRK=8 y"]
        assert [bench.spectrometer.acquire(label).metadata["sample"] for label in labels] == labels
        simulators["spectrometer"].failing = True
        with pytest.raises(DeviceError, match="Scanner fault"):
            bench.spectrometer.acquire("x")
        bench.spectrometer.make_safe()
        assert simulators["spectrometer"].running is None


@pytest.mark.parametrize("port", [5555, 5025])
def test_a_clipped_oscilloscope_is_noticed(tmp_path, port):
    with simulated(
        tmp_path,
        "michelson",
        spectrometer={"resource": f"TCPIP::x::{port}::SOCKET", "resolution": 8},
    ) as (bench, simulators):
        bench.spectrometer.open()
        assert not bench.spectrometer.acquire("x", 1).warnings
        simulators["spectrometer"].full_scale[1] = 0.3
        assert "clipped" in bench.spectrometer.acquire("x", 1).warnings[0]


@pytest.mark.parametrize("protocol", [1, 5], ids=["silent", "acknowledging"])
def test_the_mirror_finds_its_scene_even_after_a_power_cut(tmp_path, protocol):
    with simulated(tmp_path) as (bench, simulators):
        mirror = simulators["selector"]
        mirror.protocol = protocol
        bench.selector.open()
        bench.selector.select("sky")
        mirror.power_up()
        bench.selector.select("hot")
        assert (mirror.angle, mirror.world.scene) == (pytest.approx(270), "hot")
        mirror.alarm = True
        with pytest.raises(DeviceError, match="fault"):
            bench.selector.select("sky")


def test_a_manual_blackbody_asks_again_for_a_doubtful_answer():
    answers, asked = iter(["", "40", "40K", "4C", "40,1 C"]), []
    context = Context(ask=lambda question: asked.append(question.message) or next(answers))
    device = ManualBlackbody("hot", DeviceSettings(), context)
    device.set_temperature(313.15)
    assert device.temperature() == pytest.approx(313.25)
    assert "has no unit" in asked[2]
    assert "far from the set point" in asked[4]


def test_a_watched_file_is_taken_only_when_whole(tmp_path):
    told = []
    settings = FolderSettings(folder=tmp_path, settle=0.06, every_file=True, timeout=20)
    device = WatchedFolder("folder", settings, Context(tell=told.append))
    rows = [f"{1000 + number},{number}\n" for number in range(50)]
    (tmp_path / "old.txt").write_text("".join(rows[:5]))
    device.open()
    (tmp_path / "notes.txt").write_text("not a spectrum")
    (tmp_path / "first.txt").write_text("".join(rows))
    assert device.acquire("x").metadata["file"] == "first.txt"

    def write_with_a_stall():
        with (tmp_path / "second.txt").open("w", buffering=1) as file:
            file.writelines(rows[:20])
            time.sleep(0.2)
            file.writelines(rows[20:])

    writer = threading.Thread(target=write_with_a_stall)
    writer.start()
    assert len(device.acquire("x")) == 50
    writer.join()
    device.settings = settings.model_copy(update={"timeout": 0.8})
    with pytest.raises(DeviceError, match="none appeared"):
        device.acquire("x")
    assert "notes.txt" in told[0].message


@pytest.mark.parametrize("existing", [False, True])
def test_a_pattern_that_is_a_whole_path_is_refused(tmp_path, existing):
    settings = FolderSettings(folder=tmp_path, pattern=str(tmp_path / "*.dpt"), existing=existing)
    with pytest.raises(DeviceError, match="'pattern' must be a file name"):
        WatchedFolder("folder", settings, Context()).open()


def test_visa_messages_are_not_held_back(tmp_path):
    with simulated(tmp_path, "michelson") as (bench, _):
        bench.spectrometer.open()
        resource = bench.spectrometer._link._resource
        assert resource.get_visa_attribute(ResourceAttribute.tcpip_nodelay)


def test_simulators_listen_on_loopback_only(tmp_path):
    with simulated(tmp_path) as (_, simulators):
        listeners = [simulator._server._listener for simulator in simulators.values()]
        assert {(each.family, each.getsockname()[0]) for each in listeners} == {
            (socket.AF_INET, "127.0.0.1")
        }


def test_the_wire_log(tmp_path, caplog):
    with simulated(tmp_path) as (bench, _), caplog.at_level(logging.DEBUG, "ftirlab.wire"):
        bench.devices["hot"].open()
    assert caplog.messages == [r"hot (tc4820) > b'*00000020\r'", "hot (tc4820) < b'*258d03^'"]
