"""The terminal and the window share one engine, and so make the same records and numbers."""

import random
import threading
from datetime import datetime
from unittest import mock

import numpy as np
import pytest
from driving import choose, click, until
from support import calibration_steps, cli, cli_events, coarse_bench, make_bench, procedure_file

from ftirlab import Pipeline, Run, replay
from ftirlab.bench.description import BenchDescription
from ftirlab.bench.events import StepBegun
from ftirlab.bench.procedure import Procedure
from ftirlab.bench.steps import Acquire, Prompt, Set, Wait
from ftirlab.display.events import Failed
from ftirlab.display.live_bench import LiveBench
from ftirlab.display.player import Player
from ftirlab.experiment.engine import record
from ftirlab.pipeline.trends import Trends
from ftirlab_gui import widgets

SKIN = {"do": "acquire", "scene": "skin"}
STEPS = [*calibration_steps(), {"do": "repeat", "times": 5, "steps": [SKIN]}]


def abort_at(step, control, then=lambda event: None):
    def watch(event):
        then(event)
        if isinstance(event, StepBegun) and event.step == step:
            control.abort()

    return watch


def all_but_the_date(path):
    with Run(path) as run:
        start = run[0].time
        records = [
            (
                each.label,
                each.index,
                each.step,
                round(each.time - start, 3),
                each.data.sweeps.tobytes(),
            )
            if not isinstance(each, dict)
            else {key: value for key, value in each.items() if key != "time"}
            for each in run.records()
        ]
        made = records[-1]["results"]["calibration"]
        made["time"] = round(datetime.fromisoformat(made["time"]).timestamp() - start, 3)
        return {**run.settings, "started": None}, records


def is_safe(bench):
    return all(each.is_safe for each in bench.simulation.world.blackbodies.values())


def closed(live):
    live.close()
    live.wait_closed()


@pytest.mark.parametrize(("abort_step", "status"), [(None, "finished"), (8, "aborted")])
def test_the_same_record_from_either(tmp_path, monkeypatch, abort_step, status):
    path, procedure = coarse_bench(tmp_path), Procedure.load(procedure_file(tmp_path, *STEPS))
    bench = make_bench(path)
    record(
        procedure, bench, tmp_path / "terminal.h5", emit=abort_at(abort_step, bench.context.control)
    )

    monkeypatch.setattr(LiveBench, "_rest", lambda *_: None)  # which would move the clock on
    live = LiveBench(BenchDescription.load(path))
    try:
        live.engine._emit = abort_at(abort_step, live.control, live.engine._emit)
        live.run(procedure, tmp_path / "window.h5")
        until(
            lambda: (
                (tmp_path / "window.h5").exists()
                and live.engine._recording is None
                and live.engine.session.frames
            )
        )
        assert is_safe(live.bench)
    finally:
        closed(live)

    settings, records = all_but_the_date(tmp_path / "window.h5")
    expected_settings, expected = all_but_the_date(tmp_path / "terminal.h5")
    assert (settings, records) == (expected_settings, expected)
    assert settings["procedure"]["text"] == procedure.text
    assert (records[-1]["status"], records[-1]["complete"]) == (status, status == "finished")
    assert "skin" in records[-1]["results"]["temperature"]
    assert {"step", "temperatures", "made_safe"} < {
        each["event"] for each in records if isinstance(each, dict)
    }


def open_and_choose(window, tmp_path, monkeypatch, *answers):
    window.open_bench(coarse_bench(tmp_path))
    bench, files = window.workspace, list(answers)
    until(lambda: "temperature" in bench.results.numbers.text())
    monkeypatch.setattr(widgets, "ask_file", lambda *_: files.pop(0))
    choose(bench.procedures.choice, "From a file…")
    return bench


def run_of(window, tmp_path, status):
    until(lambda: f": {status}." in window.banner.message.text())
    paths = (tmp_path / "documents").glob("*.h5")
    (path,) = (each for each in paths if str(each) in window.banner.message.text())
    return path


def test_the_terminal_resumes_the_windows_run(window, tmp_path, monkeypatch):
    steps = procedure_file(tmp_path, *STEPS)
    bench = open_and_choose(window, tmp_path, monkeypatch, steps)
    engine = bench.live.engine
    engine._emit = abort_at(8, bench.live.control, engine._emit)
    click(bench.procedures.run)
    path = run_of(window, tmp_path, "aborted")
    assert cli("info", path)["frames"] == 4
    options = ("--bench", tmp_path / "bench.toml", "-o", tmp_path / "next.h5", "--resume", path)
    end = cli_events("run", steps, *options)[-1]
    assert (end["status"], end["frames"]) == ("finished", 7)


def test_the_window_resumes_the_terminals_run(window, tmp_path, monkeypatch):
    steps, first = procedure_file(tmp_path, *STEPS), make_bench(coarse_bench(tmp_path))
    record(
        Procedure.load(steps), first, tmp_path / "old.h5", emit=abort_at(8, first.context.control)
    )
    bench = open_and_choose(window, tmp_path, monkeypatch, tmp_path / "old.h5", steps)
    click(bench.procedures.resume)
    with Run(run_of(window, tmp_path, "finished")) as run:
        assert [frame.index for frame in run] == list(range(7))
    assert is_safe(bench.live.bench)


def test_a_procedure_without_blackbodies_brings_those_in_force(window, tmp_path, monkeypatch):
    bench = open_and_choose(window, tmp_path, monkeypatch, procedure_file(tmp_path, SKIN))
    bench.procedures.leave_on.setChecked(True)
    click(bench.procedures.run)
    found = replay(run_of(window, tmp_path, "finished")).results["temperature"]["skin"]
    truth = bench.live.bench.simulation.truth()["surfaces"]["skin"]
    assert found["temperature"]["value"] == pytest.approx(truth, abs=0.6)
    assert "left on" in window.banner.message.text()
    assert not is_safe(bench.live.bench)


@pytest.mark.parametrize(("abort_step", "left_on"), [(None, True), (8, False)])
def test_an_abort_overrules_leaving_the_blackbodies_on(tmp_path, abort_step, left_on):
    bench, procedure = (
        make_bench(coarse_bench(tmp_path)),
        Procedure.load(procedure_file(tmp_path, *STEPS)),
    )
    emit = abort_at(abort_step, bench.context.control)
    summary = record(procedure, bench, tmp_path / "a.h5", leave_blackbodies_on=True, emit=emit)
    assert summary.blackbodies_left_on == left_on != is_safe(bench)
    assert ("left-on" in [notice.code for notice in summary.warnings]) == left_on


CHANGES = [
    ("transform", "resolution", [8, 16, None]),
    ("transform", "apodization", ["hann", "happ-genzel", None]),
    ("calibration", "linear", [True, False]),
    ("calibration", "interpolate", [True, False]),
    ("calibration", "smoothing", [20, None]),
    ("temperature", "emissivity", [0.9, None]),
    ("temperature", "range", ["850:1100", None]),
    ("temperature", "enabled", [True, False]),
    ("gas", "path_length", [0.1, 0.26]),
    ("gas", "gas_temperature", ["22C", None]),
]


def work_at_random(live, path, chance):
    """Gives what the window showed of each frame, last."""
    shown, original = {}, Trends.add

    def show(trends, outcome):
        if outcome.frame.role != "blackbody":
            shown[outcome.frame.index] = outcome.readings
        original(trends, outcome)

    def blackbody(lab, name, celsius):
        step = Set.model_validate({"blackbody": name, "temperature": f"{celsius}C"})
        lab.run([step, Wait(blackbody=name), Acquire(scene=name)])

    def through_the_cell(lab, action, role):
        lab.run(
            [Prompt(message="Move it", action=action), Acquire(scene="skin", role=role, label=role)]
        )

    def change(_):
        stage, key, values = chance.choice(CHANGES)
        live.configure(stage, {key: chance.choice(values)})

    def work(lab):
        live.engine.start_recording(path)
        for name, celsius in (("cold", 10), ("hot", 45), ("hot", 80)):
            blackbody(lab, name, celsius)
        through_the_cell(lab, "insert-cell", "background")
        actions = [
            *[change] * 6,
            *[lambda lab: lab.acquire(chance.choice(["wall", "ice pack"]))] * 6,
            *[lambda lab: through_the_cell(lab, "fill-cell", "sample")] * 4,
            lambda lab: through_the_cell(lab, "insert-cell", "background"),
            lambda lab: lab.recalibrate(),
            lambda lab: blackbody(lab, "hot", 60),
        ]
        for action in chance.sample(actions, len(actions)):
            action(lab)
            live.analyst.ask(lambda: None)  # so that no frame is skipped
        done.append(True)

    done = []
    with mock.patch.object(Trends, "add", show):
        live.submit("Anything", work)
        until(lambda: done)
        live.analyst.ask(lambda: live.analyst.analysis.finish())
        until(lambda: live.analyst.idle and not live.analyst.chores())
        live.analyst.ask(lambda: None)
    return shown


@pytest.mark.parametrize("seed", range(3))
def test_live_replay_and_the_player_agree_whatever_is_changed(tmp_path, seed):
    path, chance = tmp_path / "run.h5", random.Random(seed)
    bench = coarse_bench(tmp_path, spectrometer={"resolution": 4.0}, simulation={"drift": 2.0})
    live = LiveBench(BenchDescription.load(bench), {"gas": {"path_length": 0.26}})
    try:
        shown = work_at_random(live, path, chance)
    finally:
        closed(live)
    events = [live.analyst.events.get() for _ in range(live.analyst.events.qsize())]
    assert [each for each in events if isinstance(each, Failed)] == []

    replayed = replay(path)
    assert cli("replay", path)["results"] == cli("info", path)["results"]
    rows = {key: (row.value, row.uncertainty) for key, row in replayed.rows.items()}
    assert rows == {
        (index, name): (each.value, each.uncertainty)
        for index, readings in shown.items()
        for name, each in readings.items()
    }
    assert len(rows) >= 2

    player, played = Player([path]), {}
    for index in chance.sample(sorted(shown), len(shown)):
        player.seek(index)
        until(lambda: player.idle)
        played |= {(index, k): (e.value, e.uncertainty) for k, e in player.latest.readings.items()}
    player.close()
    assert played.keys() == rows.keys()
    for key, numbers in rows.items():
        np.testing.assert_array_equal(played[key], numbers, str(key))


def test_a_changed_resolution_reaches_the_results(demo):
    with Run(demo[0] / "run.h5") as run:
        frames, pipeline = list(run), Pipeline(run.settings["analysis"])
    for frame in frames:
        pipeline.process(frame)
    pipeline.configure("transform", {"resolution": 8})
    from_the_start = replay(demo[0] / "run.h5", {"transform": {"resolution": 8}}).results
    assert pipeline.results()["gas"]["column"] == from_the_start["gas"]["column"]
    assert from_the_start["gas"]["column"] != demo[1]["results"]["gas"]["column"]


def test_a_window_that_skips_frames_still_finds_the_replays_numbers(tmp_path):
    bench = coarse_bench(tmp_path, spectrometer={"resolution": 4.0})
    live = LiveBench(BenchDescription.load(bench), {"gas": {"path_length": 0.26}})
    calibrate, measured = (
        Procedure.load(procedure_file(tmp_path, *calibration_steps())),
        threading.Event(),
    )

    def work(lab):
        live.engine.start_recording(tmp_path / "run.h5")
        live.analyst.submit(measured.wait)
        calibrate.carry_out(lab)
        for action, role in [("insert-cell", "background"), *[("fill-cell", "sample")] * 5]:
            lab.prompt("Move it", action)
            lab.acquire("skin", role=role)
        measured.set()

    live.submit("Anything", work)
    try:
        until(measured.is_set)
    finally:
        measured.set()
        closed(live)
    assert live.analyst.analysis.frames == 5
    assert (
        cli("replay", tmp_path / "run.h5")["results"] == cli("info", tmp_path / "run.h5")["results"]
    )
