import threading
import time

import numpy as np
import pytest
from support import (
    calibration_steps,
    cli,
    cli_error,
    cli_events,
    coarse_bench,
    make_bench,
    procedure,
    procedure_file,
)

from ftirlab import InputError, Run, replay
from ftirlab.bench.control import Control
from ftirlab.bench.events import TemperaturesRead
from ftirlab.bench.procedure import Procedure
from ftirlab.experiment.engine import record
from ftirlab.experiment.events import FrameRecorded

WALL = {"do": "acquire", "scene": "wall", "emissivity": 0.93}


def run(tmp_path, steps, name="run.h5", tables=None, control=None, **options):
    bench = make_bench(coarse_bench(tmp_path, **tables or {}), control=control)
    return bench, record(steps, bench, tmp_path / name, **options)


def test_waiting_outlasts_the_overshoot_and_frames_hold_measured_temperatures(tmp_path):
    events = []
    run(tmp_path, procedure(tmp_path, *calibration_steps(hot="60.04C")), emit=events.append)
    history = [event.temperatures["hot"] for event in events if isinstance(event, TemperaturesRead)]
    assert max(history) > 333.15 + 1
    with Run(tmp_path / "run.h5") as recorded:
        hot = recorded[1]
    assert (hot.role, hot.warnings, hot.blackbody.emissivity) == ("blackbody", (), 0.995)
    assert hot.blackbody.temperature == hot.temperatures["hot"] == pytest.approx(333.15)
    assert hot.temperatures["cold"] == pytest.approx(288.15)


def test_an_unsettled_blackbody_is_recorded_as_it_is_and_mentioned(tmp_path):
    steps = procedure(tmp_path, calibration_steps()[1], {"do": "acquire", "scene": "hot"})
    _, summary = run(tmp_path, steps)
    assert any("had not settled" in text for text in summary.analysis.warnings)
    with Run(summary.path) as recorded:
        assert recorded[0].blackbody.temperature < 300


def test_a_wait_times_out(tmp_path):
    steps = procedure(
        tmp_path, calibration_steps()[1], {"do": "wait", "blackbody": "hot", "timeout": "70s"}
    )
    bench, summary = run(tmp_path, steps)
    assert summary.error.startswith("hot (tc4820): wait until stable: after 70 s")
    assert bench.simulation.world.blackbodies["hot"].is_safe


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"do": "set", "blackbody": "hot", "temperature": "91C"}, "outside the limits"),
        ({"do": "set", "blackbody": "hot", "temperature": "40K"}, "outside the limits"),
        ({"do": "set", "blackbody": "warm", "temperature": "40C"}, "no blackbody 'warm'"),
        ({"do": "wait", "blackbody": "cold"}, "no set point"),
        ({"do": "acquire", "scene": "moon"}, "no scene 'moon'"),
        (
            {"do": "acquire", "scene": "wall", "role": "blackbody"},
            "not one of the bench's blackbodies",
        ),
        ({"do": "acquire", "label": "it's"}, "cannot be sent"),
        (
            {
                "do": "repeat",
                "recalibrate_every": "1h",
                "steps": [WALL],
                "recalibration": [{"do": "select", "scene": "moon"}],
            },
            "moon",
        ),
    ],
)
def test_a_bad_last_step_is_refused_before_anything_is_sent(tmp_path, step, message):
    steps = procedure_file(tmp_path, calibration_steps()[1], step)
    arguments = ["-o", tmp_path / "run.h5", "--wire-log", tmp_path / "wire.log"]
    assert message in cli_error("run", steps, "--bench", coarse_bench(tmp_path), *arguments)
    assert (tmp_path / "wire.log").read_text() == ""
    assert not (tmp_path / "run.h5").exists()


def test_the_dry_run_estimates_the_time(tmp_path, demo):
    plan = cli("run", "practical", "--bench", "simulated", "--dry-run")
    with Run(demo[0] / "run.h5") as recorded:
        taken = recorded[-1].time - recorded[0].time
    assert (plan["frames"], plan["endless"]) == (15, False)
    assert taken < plan["seconds"] < 3 * taken
    assert cli("run", "monitor", "--bench", "michelson", "--dry-run")["endless"]


def test_a_procedure_in_python(tmp_path):
    path = tmp_path / "ramp.py"
    path.write_text(
        "ANALYSIS = {'calibration': {'linear': True}}\n"
        "def procedure(lab):\n"
        "    for celsius in (30, 50):\n"
        "        lab.set('hot', f'{celsius}C')\n"
        "        lab.wait('hot', dwell='30s')\n"
        "        lab.acquire('hot')\n"
        "    lab.acquire('skin')\n"
    )
    _, summary = run(tmp_path, Procedure.load(path))
    assert list(summary.analysis.results["temperature"]) == ["skin"]
    assert summary.analysis.pipeline.settings["calibration"]["linear"]
    path.write_text("def procedure(lab):\n    lab.acquire('wall')\n    lab.boil()\n")
    with pytest.raises(InputError, match=r"ramp\.py: line 3: AttributeError"):
        run(tmp_path, Procedure.load(path), "other.h5")
    path.write_text("def procedure(lab):\n    raise SystemExit\n")
    with pytest.raises(InputError, match=r"ramp\.py: line 2: SystemExit"):
        run(tmp_path, Procedure.load(path), "other.h5")


def test_drift_is_interpolated_between_recalibrations(tmp_path):
    loop = {
        "do": "repeat",
        "times": 12,
        "every": "5min",
        "recalibrate_every": "29min",
        "steps": [WALL],
    }
    steps = procedure(tmp_path, *calibration_steps(), loop)
    bench, summary = run(tmp_path, steps, tables={"simulation": {"drift": 2.0, "nonlinearity": 0}})
    assert summary.frames == 12 + 3 * 2

    def errors(interpolate):
        rows = replay(summary.path, {"calibration": {"interpolate": interpolate}}).rows.values()
        return np.array([row[4] for row in rows]) - bench.simulation.truth()["surfaces"]["wall"]

    assert np.ptp(errors(False)) > 0.5
    assert np.ptp(errors(True)) < 0.05
    assert replay(summary.path).results == summary.analysis.results


def test_pause_resume_and_stop(tmp_path):
    control, frames, while_paused = Control(), [], []

    def resume_later():
        time.sleep(0.2)
        while_paused.append(len(frames))
        control.resume()

    def watch(event):
        if isinstance(event, FrameRecorded):
            frames.append(event)
            if len(frames) == 2:
                control.pause()
                threading.Thread(target=resume_later).start()
            if len(frames) == 4:
                control.stop()

    _, summary = run(
        tmp_path,
        procedure(tmp_path, {"do": "repeat", "steps": [WALL]}),
        control=control,
        emit=watch,
    )
    assert (while_paused, summary.frames, summary.status, summary.complete) == (
        [2],
        4,
        "stopped",
        True,
    )


@pytest.mark.parametrize("frames_before", [1, 4, 11, 14])
def test_a_stopped_practical_goes_on_from_its_last_step(tmp_path, frames_before):
    control, practical = Control(), Procedure.load("practical")

    def stop(event):
        if isinstance(event, FrameRecorded) and event.frame.index + 1 == frames_before:
            control.stop()

    options = {"settings": {"gas": {"line_shape": "norton-beer-medium"}}}
    _, first = run(tmp_path, practical, control=control, emit=stop, **options)
    assert (first.frames, first.complete) == (frames_before, False)
    bench, second = run(tmp_path, practical, "second.h5", resume=first.path, **options)
    assert (second.frames, second.complete) == (15, True)
    with Run(second.path) as recorded:
        assert [frame.index for frame in recorded] == list(range(15))
        assert len({frame.label for frame in recorded}) == 15
        assert not any(frame.warnings for frame in recorded)
    samples = second.analysis.results["gas"]["samples"]
    assert samples["sky, ammonia"]["column"]["value"] == pytest.approx(
        bench.simulation.truth()["column"], rel=0.15
    )
    with pytest.raises(InputError, match="nothing to resume"):
        run(tmp_path, practical, "third.h5", resume=second.path)
    with pytest.raises(InputError, match="another procedure"):
        run(tmp_path, Procedure.load("monitor"), "third.h5", resume=first.path)


def test_a_resumed_monitor_warms_up_and_recalibrates_first(tmp_path):
    def until(count):
        control = Control()
        return {
            "control": control,
            "emit": lambda event: (
                isinstance(event, FrameRecorded)
                and event.frame.index == count - 1
                and control.stop()
            ),
        }

    monitor = Procedure.load("monitor")
    _, first = run(tmp_path, monitor, **until(5), settings={"temperature": {"range": "900:1000"}})
    _, second = run(tmp_path, monitor, "second.h5", resume=first.path, **until(8))
    with Run(second.path) as recorded:
        assert [(frame.scene, frame.calibration_round) for frame in recorded][4:] == [
            ("wall", 0),
            ("cold", 1),
            ("hot", 1),
            ("wall", 1),
        ]
        assert recorded[6].blackbody.temperature == pytest.approx(343.15, abs=0.15)
    assert second.analysis.results["calibration"]["nonlinearity"]
    assert second.analysis.pipeline.settings["temperature"]["range"] == [900, 1000]


def test_run_prints_json_lines(tmp_path):
    steps = procedure_file(tmp_path, *calibration_steps(), WALL)
    events = cli_events("run", steps, "--bench", coarse_bench(tmp_path), "-o", tmp_path / "run.h5")
    kinds = [event["event"] for event in events]
    assert (kinds[0], kinds.count("frame"), kinds[-1]) == ("start", 3, "end")
    assert events[-1]["results"] == cli("replay", tmp_path / "run.h5")["results"]
