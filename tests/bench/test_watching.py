"""What is made of a blackbody's readings, of addresses and of time. No other process is needed."""

import time
from contextlib import closing
from types import SimpleNamespace

import pytest
from support import NO_ANALYSIS, cli, coarse_bench, make_bench, procedure, simulated

from ftirlab import InputError, replay
from ftirlab.bench import Blackbody, Context, DeviceSettings, clock
from ftirlab.bench.addresses import address_of
from ftirlab.bench.blackbody_watch import BeyondLimit, BlackbodyWatch
from ftirlab.bench.description import BlackbodyEntry
from ftirlab.bench.events import StepBegun
from ftirlab.bench.session import Session
from ftirlab.experiment.engine import Engine, record


class Scripted(Blackbody):
    celsius = 21.0

    def open(self):
        return "scripted"

    def set_temperature(self, kelvin):
        pass

    def temperature(self):
        return self.celsius + 273.15

    def make_safe(self):
        pass


def judged(limits, set_point, readings):
    """The codes that come of one reading every ten seconds, all in Celsius."""
    device, codes = Scripted("hot", DeviceSettings(), Context(clock.SimulatedClock())), []
    entry = BlackbodyEntry(driver="", lowest=f"{limits[0]}C", highest=f"{limits[1]}C")
    watch = BlackbodyWatch(device, entry, lambda notice: codes.append(notice.code), lambda: None)
    if set_point is not None:
        watch.set(set_point + 273.15)
    for device.celsius in readings:
        device.context.clock.sleep(10)
        try:
            watch.read()
        except BeyondLimit:
            codes.append(f"beyond at {device.celsius}")
            watch.note_made_safe()
    return codes


@pytest.mark.parametrize(
    ("limits", "set_point", "readings", "expected"),
    [
        pytest.param((20, 90), 90, [21, 60, 90, 93, 90], [], id="overshoot at the limit"),
        pytest.param((50, 900), 60, [21, 40, 49.9, 50.1, 49.9, 60], [], id="from below its range"),
        pytest.param((0, 15), 10, [28, 20, 14, 10], [], id="a cooler in a warm room"),
        pytest.param((-170, 0), None, [-196] * 3, [], id="at rest in liquid nitrogen"),
        pytest.param((20, 90), 80, [21 + n / 25 for n in range(99)], [], id="a slow bath"),
        pytest.param((20, 90), 88, [80, 88, 92, 96], ["beyond at 96"], id="runaway"),
        pytest.param((20, 90), 80, [60, 80, 91.5], ["beyond at 91.5"], id="far from the set point"),
        pytest.param((0, 40), 10, [21, 10, -2], ["beyond at -2"], id="freezing"),
        pytest.param((20, 90), None, [147, 148, 120], ["beyond at 147"], id="found hot, cooling"),
        pytest.param((20, 90), None, [99, 110], ["beyond at 99", "beyond at 110"], id="stuck on"),
        pytest.param((20, 90), 80, [60, 80, 77, 74, 50, 21], ["off-set-point"], id="restart"),
        pytest.param((20, 90), 80, [80] * 14 + [78.5], ["off-set-point"], id="a draught"),
        pytest.param((20, 90), 80, ([80] * 14 + [70]) * 2, ["off-set-point"] * 2, id="twice"),
        pytest.param((20, 90), 80, [21] * 30, ["not-following"], id="a broken heater"),
        pytest.param((0, 40), 5, [21, 24, 27], ["not-following"], id="wired the wrong way"),
    ],
)
def test_what_readings_mean(limits, set_point, readings, expected):
    assert judged(limits, set_point, readings) == expected


@pytest.mark.parametrize("driver", ["tc4820", "tc3625", "fluke418x", "lakeshore", "eurotherm"])
def test_a_healthy_blackbody_at_both_its_limits_is_not_doubted(tmp_path, driver):
    keys = {
        "lakeshore": {"resource": "ASRL1::INSTR", "pause": 0},
        "eurotherm": {"port": "COM1", "unit": "C"},
    }.get(driver, {"port": "COM1"})
    with simulated(tmp_path, hot={"driver": driver, "lowest": "30C", **keys}) as (bench, _):
        bench.connect()
        session, hot = Session(bench, print), bench.blackbodies["hot"]
        for celsius in ("90C", "30C"):
            session.set("hot", celsius)
            session.wait("hot", timeout="2h")
        assert (list(bench.warnings()), hot.is_heating()) == ([], True)
        assert not bench.watches["hot"].latest.temperature > 305
        bench.make_safe()
        assert hot.is_heating() is False


def run_with(tmp_path, mishap):
    bench = make_bench(coarse_bench(tmp_path))
    hot = bench.simulation.world.blackbodies["hot"]

    def strike(event):
        if isinstance(event, StepBegun) and event.step == 2:
            mishap(hot)

    steps = procedure(
        tmp_path,
        {"do": "set", "blackbody": "hot", "temperature": "80C"},
        {"do": "wait", "blackbody": "hot"},
        {"do": "sleep", "duration": "20min"},
        {"do": "acquire", "scene": "wall"},
    )
    return hot, record(steps, bench, tmp_path / "run.h5", settings=NO_ANALYSIS, emit=strike)


def test_a_runaway_ends_the_run(tmp_path):
    hot, summary = run_with(tmp_path, lambda hot: hot.command(420))
    assert (summary.status, summary.frames, hot.enabled) == ("failed", 0, False)
    assert hot.reading() < 273.15 + 100


def test_a_restarted_controller_is_named_live_and_in_the_replay(tmp_path):
    _, summary = run_with(tmp_path, lambda hot: hot.command(enabled=False))
    (notice,) = summary.warnings
    assert (summary.status, notice.code) == ("finished", "off-set-point")
    assert "says that it is off" in notice
    assert replay(summary.path).warnings == cli("info", summary.path)["warnings"] == [notice]


def test_a_set_point_outside_the_limits_is_refused_also_without_a_dry_run(tmp_path):
    with closing(Engine(make_bench(coarse_bench(tmp_path)))) as engine:
        engine.connect()
        with pytest.raises(InputError, match="outside the limits"):
            engine.session.set("hot", "91C")
        assert engine.bench.simulation.simulators["hot"].set_point_writes == 0


def test_one_address_has_one_spelling(tmp_path):
    def spelt(**keys):
        return address_of(SimpleNamespace(**keys))

    assert {
        spelt(host="localhost", port=4001),
        spelt(port="socket://127.0.0.1:4001"),
        spelt(resource="TCPIP0::127.0.0.1::4001::SOCKET"),
    } == {"127.0.0.1:4001"}
    assert {spelt(port="com3"), spelt(port=r"\\.\COM3"), spelt(resource="ASRL3::INSTR")} == {"COM3"}
    assert spelt(resource="GPIB0::12::INSTR") == spelt(resource="gpib::12") != spelt(pipe="12")
    assert spelt(folder=tmp_path) is None


def test_time_counts_a_suspend_and_never_runs_backward(monkeypatch):
    ticking = SimpleNamespace(time=lambda: wall, monotonic=lambda: steady, sleep=time.sleep)
    monkeypatch.setattr(clock, "time", ticking)
    wall, steady = 1e9, 50.0
    real = clock.RealClock()
    wall, steady = wall + 7210, steady + 10
    assert real.now() == 1e9 + 7210
    wall, steady = wall - 3600, steady + 10
    assert real.now() == 1e9 + 7220
