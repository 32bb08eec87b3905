import ctypes
import os
import random
import shutil
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from types import SimpleNamespace

import pytest
from serving import served
from support import (
    FTIRLAB,
    NO_ANALYSIS,
    calibration_steps,
    cli,
    coarse_bench,
    make_bench,
    posix_only,
    procedure,
    procedure_file,
)

from ftirlab import DeviceError, Run
from ftirlab.bench import console
from ftirlab.bench.connected import Bench
from ftirlab.bench.control import Control, signals_handled
from ftirlab.bench.description import BenchDescription
from ftirlab.bench.events import StepBegun
from ftirlab.bench.procedure import Procedure
from ftirlab.bench.rehearsal import rehearse
from ftirlab.experiment.engine import record
from ftirlab.experiment.events import FrameRecorded
from ftirlab.pipeline.stages.temperature import TemperatureStage
from ftirlab_simulators.faults import KINDS

WALL = {"do": "acquire", "scene": "wall"}
BRISK = {"timeout": 0.2, "reconnect": 1}


def assert_safe(bench):
    assert all(blackbody.is_safe for blackbody in bench.simulation.world.blackbodies.values())
    assert bench.simulation.simulators["selector"].angle == pytest.approx(0)


def strike(description, folder, practical, step, trouble):
    """Run the practical to one step, make trouble there, and stop soon after."""
    control, announced, chance = Control(), [], random.Random(f"{step} {trouble}")
    bench = Bench(description, control=control)
    simulators = bench.simulation.simulators

    def watch(event):
        if isinstance(event, FrameRecorded):
            announced.append(event.frame.label)
        elif isinstance(event, StepBegun) and event.step < step:
            # The way to the step is taken quickly: settled blackbodies, and no optics to compute.
            bench.simulation.world.detector_cooled = False
            bench.context.clock.sleep(400 * event.description.startswith("Wait"))
        elif isinstance(event, StepBegun) and event.step == step:
            bench.simulation.world.detector_cooled = True
            if trouble == "abort":
                control.abort()
                return
            text = event.description
            involved = (
                list(simulators)
                if "Measure" in text
                else [name for name in ("cold", "hot") if name in text]
            )
            # One spoilt reply is overcome; three in a row end the run.
            victim = simulators[chance.choice(involved or ["cold"])]
            victim.faults.inject(trouble, times=chance.choice([1, 3]), seconds=0.3)
        elif isinstance(event, StepBegun) and event.step > step + 1:
            control.stop()

    summary = record(practical, bench, folder / f"{step}.h5", settings=NO_ANALYSIS, emit=watch)
    assert_safe(bench)
    with Run(summary.path) as run:
        assert [frame.label for frame in run] == announced
    assert not summary.error or summary.error.split(" (")[0] in simulators
    return summary.status, sum(each.faults.struck for each in simulators.values())


@pytest.mark.parametrize("trouble", ["abort", *KINDS])
def test_trouble_at_every_step_of_the_practical(tmp_path, trouble):
    spectrometer = BRISK | {"measure_timeout": 5 if trouble != "silence" else 1, "resolution": 32}
    path = coarse_bench(tmp_path, spectrometer=spectrometer, cold=BRISK, hot=BRISK, selector=BRISK)
    practical, bench = Procedure.load("practical"), BenchDescription.load(path)
    steps = range(rehearse(practical, bench).step_count)
    with ThreadPoolExecutor(5) as pool:
        statuses, struck = zip(
            *pool.map(lambda step: strike(bench, tmp_path, practical, step, trouble), steps),
            strict=True,
        )
    assert len(steps) == 28
    if trouble == "abort":
        assert set(statuses) == {"aborted"}
    else:
        assert min(struck) >= 1
        assert "stopped" in statuses
        assert "failed" in statuses or trouble == "delay"


def test_one_failed_clean_up_does_not_hinder_the_others(tmp_path):
    bench = make_bench(coarse_bench(tmp_path, cold=BRISK))

    def unplug(event):
        if isinstance(event, FrameRecorded):
            bench.simulation.simulators["cold"].close()

    summary = record(
        procedure(tmp_path, *calibration_steps()), bench, tmp_path / "run.h5", emit=unplug
    )
    assert (summary.status, summary.frames) == ("failed", 1)
    assert summary.unsafe[0].startswith("cold (tc4820) MAY NOT BE SAFE")
    assert bench.simulation.world.blackbodies["hot"].is_safe
    assert bench.simulation.simulators["selector"].angle == pytest.approx(0)


def test_an_absent_device_stops_the_run_before_any_is_touched(tmp_path):
    bench = make_bench(coarse_bench(tmp_path))
    before = bench.simulation.simulators["selector"].angle
    bench.simulation.simulators["hot"].close()
    with pytest.raises(DeviceError, match=r"hot \(tc4820\).*cannot connect.*115200 baud"):
        record(procedure(tmp_path, WALL), bench, tmp_path / "run.h5")
    assert bench.simulation.simulators["selector"].angle == before
    assert not (tmp_path / "run.h5").exists()


@pytest.mark.parametrize("surprise", [KeyboardInterrupt, ZeroDivisionError])
def test_even_a_surprise_leaves_the_bench_safe(tmp_path, surprise):
    def fail(event):
        if isinstance(event, FrameRecorded):
            raise surprise

    bench = make_bench(coarse_bench(tmp_path))
    with pytest.raises(surprise):
        record(procedure(tmp_path, *calibration_steps()), bench, tmp_path / "run.h5", emit=fail)
    assert_safe(bench)
    assert cli("info", tmp_path / "run.h5")["frames"] == 1


def test_a_measurement_is_kept_if_a_blackbody_fails_just_after(tmp_path):
    bench = make_bench(coarse_bench(tmp_path))
    acquire = bench.spectrometer.acquire

    def break_sensor(*arguments):
        bench.simulation.world.blackbodies["hot"].sensor_broken = True
        return acquire(*arguments)

    bench.spectrometer.acquire = break_sensor
    summary = record(procedure(tmp_path, WALL, WALL), bench, tmp_path / "run.h5")
    assert (summary.status, summary.frames) == ("failed", 1)


def test_a_failing_stage_does_not_stop_the_recording(tmp_path, monkeypatch):
    monkeypatch.setattr(TemperatureStage, "process", lambda *_: 1 / 0)
    bench = make_bench(coarse_bench(tmp_path))
    summary = record(
        procedure(tmp_path, *calibration_steps(), WALL, WALL), bench, tmp_path / "run.h5"
    )
    assert (summary.complete, summary.frames) == (True, 4)
    assert any(
        "wall, temperature failed: ZeroDivisionError" in text for text in summary.analysis.warnings
    )


def test_a_full_disk_ends_the_run_cleanly(tmp_path, monkeypatch):
    path = tmp_path / "run.h5"

    def usage(_):
        return SimpleNamespace(free=17.5 * 2**20 - (path.stat().st_size if path.exists() else 0))

    monkeypatch.setattr(shutil, "disk_usage", usage)
    bench = make_bench(coarse_bench(tmp_path, spectrometer={"resolution": 1}))
    steps = procedure(tmp_path, calibration_steps()[1], {"do": "repeat", "steps": [WALL]})
    summary = record(steps, bench, path, settings=NO_ANALYSIS)
    assert "No space left" in summary.error
    assert_safe(bench)
    with Run(path) as run:
        assert (len(list(run)), run.status, run.is_ordinary) == (summary.frames, "failed", True)
    assert summary.frames > 5


@pytest.fixture
def served_bench(tmp_path):
    with served(tmp_path) as both:
        yield both


@posix_only
@pytest.mark.parametrize(
    ("signals", "status"),
    [([signal.SIGINT], "stopped"), ([signal.SIGINT] * 6, "aborted"), ([signal.SIGTERM], "aborted")],
    ids=["ctrl-c", "ctrl-c again and again", "sigterm"],
)
def test_signals_leave_the_devices_safe(tmp_path, served_bench, signals, status):
    path, lab = served_bench
    steps = procedure_file(
        tmp_path, *calibration_steps()[:2], WALL, WALL, {"do": "sleep", "duration": "1h"}
    )
    arguments = ["run", steps, "--bench", path, "-o", tmp_path / "run.h5", "--json"]
    opus, measuring, release = lab.simulators["spectrometer"], threading.Event(), threading.Event()
    respond = opus.respond

    def hold_the_second_measurement(request):
        reply = respond(request)
        if b"MeasureSample" in request and opus.measurements == 2:
            measuring.set()
            release.wait(120)
        return reply

    opus.respond = hold_the_second_measurement
    with subprocess.Popen(
        [*FTIRLAB, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert measuring.wait(120)
            assert not lab.world.blackbodies["hot"].is_safe
            for count, number in enumerate(signals):
                os.kill(process.pid, number)
                if count == 0:  # a second signal could otherwise merge with the first
                    assert any(line.startswith(("Stopping", "Abort")) for line in process.stderr)
                time.sleep(0.01)
            if status == "stopped":
                release.set()
            process.communicate(timeout=120)
        finally:
            release.set()
            process.kill()
    info = cli("info", tmp_path / "run.h5")
    assert (info["status"], info["frames"]) == (status, 2 if status == "stopped" else 1)
    # A late Ctrl-C may find the run over, and end Python in the usual way.
    assert process.returncode == 130 or (len(signals) > 1 and process.returncode != 0)
    assert_safe(SimpleNamespace(simulation=lab))


def test_a_closing_windows_console_aborts_and_waits_for_the_clean_up(monkeypatch):
    """Against a stand-in for kernel32."""
    handlers, control = [], Control()
    kernel32 = SimpleNamespace(
        SetConsoleCtrlHandler=lambda handler, add: (handlers.append if add else handlers.remove)(
            handler
        )
    )
    monkeypatch.setattr(console, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    ctrl_c, close = 0, 2
    with ThreadPoolExecutor(1) as windows, signals_handled(control, print):
        assert not handlers[0](ctrl_c)
        assert not control.stopping
        closing = windows.submit(handlers[0], close)
        while not control.aborting:
            time.sleep(0.001)
        assert not wait([closing], 0.05).done
    assert closing.result()
    assert not handlers
