"""After a recalibration the newest frame comes first, and the old ones are redone behind it."""

import threading
from dataclasses import replace

import pytest
from driving import click, until
from support import GRID, blackbody_views, planck, raw

from ftirlab import BlackbodyState, Frame, FrameHeading, Pipeline, replay
from ftirlab.display.live_analysis import LiveAnalysis
from ftirlab.display.player import Player
from ftirlab.experiment.analysis import Analysis
from ftirlab.pipeline import plan
from ftirlab.runs import Recorder
from ftirlab_gui.work_status import WorkStatus

OLD = 12


def drifting_frames():
    """The instrument gains 2 % from one calibration to the next, while it views a steady wall."""

    def blackbodies(round_):
        return [
            Frame(
                view, view.name, "blackbody", blackbody=BlackbodyState(k), calibration_round=round_
            )
            for view, k in blackbody_views((280, 350))
        ]

    wall = Frame(raw(planck(GRID, 320)), "wall")
    frames = [*blackbodies(0), *[wall] * OLD, *blackbodies(1), wall]
    times = [0, 0, *range(1, OLD + 1), OLD + 1, OLD + 1, OLD + 1]
    gains = [1 + 0.02 * time / (OLD + 1) for time in times]
    return [
        replace(
            frame, data=replace(frame.data, values=frame.data.values * gain), index=n, time=time
        )
        for n, (frame, time, gain) in enumerate(zip(frames, times, gains, strict=True))
    ]


def trend(plots):
    (curve,) = plots["trend temperature"].curves
    return curve


@pytest.fixture
def held(qtbot):
    """An analyst that has had all frames, with chores that wait for the test's word."""
    analyst, go = LiveAnalysis(Analysis(Pipeline(), "Test")), threading.Event()
    chore = analyst._do_a_chore
    analyst._do_a_chore = lambda: chore() if go.wait(0.005) else None
    for frame in drifting_frames():
        analyst.add(frame)
    analyst.ask(lambda: None)
    yield analyst, go
    analyst.close()


def test_the_newest_result_does_not_wait_for_the_old_frames(held):
    analyst, go = held
    assert analyst.latest.frame.index == OLD + 4
    assert analyst.latest.readings["temperature"].value == pytest.approx(320, abs=1e-3)
    assert analyst.chores()[1:] == (0, OLD - 1)
    assert max(analyst.analysis.trends.plots()["temperature"].curves[0].y) > 320.5
    go.set()
    until(lambda: not analyst.chores())
    analyst.ask(lambda: None)
    assert trend(analyst.latest.plots).y == pytest.approx([320] * (OLD + 1), abs=0.02)


def test_redoing_is_shown_and_can_be_cancelled(held, qtbot):
    analyst, _ = held
    status = WorkStatus(analyst)
    qtbot.addWidget(status)
    status.show()
    until(lambda: status.bar.text() == f"Redoing earlier frames: 0 of {OLD - 1}")
    size = status.sizeHint()
    click(status.cancel)
    until(lambda: not status.bar.isVisible())
    assert status.sizeHint() == size
    assert "not-redone" in [each.code for each in analyst.ask(lambda: analyst.analysis.warnings)]


def test_a_slow_result_is_announced(held, qtbot):
    analyst, _ = held
    status, finished = WorkStatus(analyst), threading.Event()
    qtbot.addWidget(status)
    status.show()
    analyst.submit(finished.wait)
    try:
        until(lambda: status.bar.isVisible() and status.bar.text().startswith("Working"))
    finally:
        finished.set()


def test_a_report_waits_for_the_old_frames(held, tmp_path):
    analyst, _ = held
    analyst.ask(lambda: analyst.analysis.write_report(tmp_path))
    (curve,) = analyst.analysis.trends.plots()["temperature"].curves
    assert curve.y == pytest.approx([320] * (OLD + 1), abs=0.02)


def test_a_replay_fills_its_trends_and_joins_no_points_before(qtbot, tmp_path, monkeypatch):
    settings = {"bench": {}, "procedure": {"name": "Test"}, "analysis": Pipeline().settings}
    with Recorder(path := tmp_path / "run.h5", settings) as recorder:
        for frame in drifting_frames():
            recorder.add(frame)
    go, chore = threading.Event(), Player._do_a_chore
    monkeypatch.setattr(Player, "_do_a_chore", lambda self: go.wait(0.005) and chore(self))
    player = Player([path])
    for index in (2, OLD):
        player.seek(index)
        until(lambda: player.idle)
    assert (trend(player.latest.plots).kind, trend(player.latest.plots).x.size) == ("marks", 2)
    go.set()
    until(lambda: trend(player.latest.plots).kind == "points")
    player.close()
    assert trend(player.latest.plots).y.tolist() == [
        row.value for _, row in sorted(replay(path).rows.items())
    ]


def test_a_plan_reads_on_to_the_next_calibration_and_no_further(monkeypatch):
    monkeypatch.setattr(plan, "_STRIDE", 1)
    headings = [FrameHeading.of(frame) for frame in drifting_frames() * 2]
    lazy = plan.ReplayPlan(headings, {}, {})
    assert lazy[3].rounds.other is not None
    assert len(lazy.contexts) < len(headings)
