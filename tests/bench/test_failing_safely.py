import math
import os
import random
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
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
from ftirlab.bench.control import Control
from ftirlab.bench.procedure import Procedure
from ftirlab.bench.rehearsal import rehearse
from ftirlab.pipeline.temperature import TemperatureStage
from ftirlab.workflows.recording import record
from ftirlab_simulators.faults import KINDS

WALL = {"do": "acquire", "scene": "wall"}
BRISK = {"timeout": 0.2, "reconnect": 1}


def assert_safe(bench):
    assert all(blackbody.is_safe for blackbody in bench.simulation.world.blackbodies.values())
    assert bench.simulation.simulators["selector"].angle == pytest.approx(0)


def strike(path, folder, practical, step, trouble):
    """Run the practical to one step, make trouble there, and stop soon after."""
    control, announced, chance = Control(), [], random.Random(f"{step} {trouble}")
    bench = make_bench(path, control=control)
    simulators = bench.simulation.simulators

    def watch(event):
        if event["event"] == "frame":
            announced.append(event["label"])
        elif event["event"] == "step" and event["step"] == step:
            if trouble == "abort":
                control.abort()
                return
            text = event["description"]
            involved = (
                list(simulators)
                if "Measure" in text
                else [name for name in ("cold", "hot") if name in text]
            )
            # One spoilt reply is overcome; three in a row end the run.
            victim = simulators[chance.choice(involved or ["cold"])]
            victim.faults.inject(trouble, times=chance.choice([1, 3]), seconds=0.3)
        elif event["event"] == "step" and event["step"] > step + 1:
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
    practical = Procedure.load("practical")
    steps = range(rehearse(practical, make_bench(path).description).step_count)
    with ThreadPoolExecutor(3) as pool:
        statuses, struck = zip(
            *pool.map(lambda step: strike(path, tmp_path, practical, step, trouble), steps),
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
        if event["event"] == "frame":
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
        if event["event"] == "frame":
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


@posix_only
@pytest.mark.parametrize(
    ("signals", "status"),
    [([signal.SIGINT], "stopped"), ([signal.SIGINT] * 6, "aborted"), ([signal.SIGTERM], "aborted")],
    ids=["ctrl-c", "ctrl-c again and again", "sigterm"],
)
def test_signals_leave_the_devices_safe(tmp_path, signals, status):
    # The simulators live in this process, so that they can be inspected after the other has gone.
    import tomli_w

    from ftirlab.bench.clock import ScaledClock
    from ftirlab.bench.connected import simulate
    from ftirlab.bench.description import BenchDescription

    description = BenchDescription.load(coarse_bench(tmp_path))
    lab = simulate(description, ScaledClock(200), terminals=True)
    (tmp_path / "real.toml").write_text(tomli_w.dumps(description.leading_to(lab.addresses)))
    steps = procedure_file(
        tmp_path, *calibration_steps()[:2], WALL, WALL, {"do": "sleep", "duration": "1h"}
    )
    arguments = [
        "run",
        steps,
        "--bench",
        tmp_path / "real.toml",
        "-o",
        tmp_path / "run.h5",
        "--json",
    ]
    with subprocess.Popen(
        [*FTIRLAB, *map(str, arguments)], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            lab.simulators["spectrometer"].faults.inject(
                "delay", times=math.inf, matching=b"MeasureSample", seconds=1.5
            )
            deadline = time.monotonic() + 120
            while lab.simulators["spectrometer"].measurements < 2 and time.monotonic() < deadline:
                time.sleep(0.01)
            assert not lab.world.blackbodies["hot"].is_safe
            for number in signals:
                os.kill(process.pid, number)
                time.sleep(0.05)
            process.communicate(timeout=120)
        finally:
            process.kill()
            lab.close()
    info = cli("info", tmp_path / "run.h5")
    assert (info["status"], info["frames"]) == (status, 2 if status == "stopped" else 1)
    # A late Ctrl-C may find the run over, and end Python in the usual way.
    assert process.returncode == 130 or (len(signals) > 1 and process.returncode != 0)
    assert_safe(SimpleNamespace(simulation=lab))
