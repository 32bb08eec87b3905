"""Whatever frames and changes come, a result is current, and the same in turn as out of turn."""

import random
from dataclasses import replace

import numpy as np
import pytest
from support import GRID, planck, raw

from ftirlab import BlackbodyState, Estimate, Frame, InputError, Pipeline, Stage
from ftirlab.core.frame import FrameHeading
from ftirlab.experiment.analysis import Analysis
from ftirlab.pipeline import merge_settings
from ftirlab.pipeline.history import MOST_LABELS
from ftirlab.pipeline.plan import ReplayPlan
from ftirlab.pipeline.settings import stage_classes
from ftirlab.pipeline.stages.gas import GasStage


class Excess(Stage):
    """The mean radiance, less a sample's background. It stands in for the slow fits."""

    name, title, order = "excess", "Excess", 60
    needs = GasStage.needs

    def process(self, frame, products):
        if "radiance" not in products or (frame.role == "sample" and not products["_needed"]):
            return {}
        behind = sum(np.nanmean(each["radiance"].values) for each in products["_needed"])
        return {"excess": Estimate(np.nanmean(products["radiance"].values) - behind, 1.0, "")}

    def readings(self, products):
        return {"excess": products["excess"]}


class SinceTheLast(Excess):
    def needs(self, frame, earlier):
        return list(earlier[:1])


class AsksForTheFirstAgain(Excess):
    """As a stage that was written for 0.1.0 may."""

    first = None

    def process(self, frame, products):
        self.first = self.first or frame
        return super().process(frame, products)

    def revisit(self, upcoming):
        return [self.first] if upcoming and upcoming.role == "sample" else []


@pytest.fixture
def install(monkeypatch):
    built_in = stage_classes()

    def only(*names, outside=Excess):
        stages = {name: built_in[name] for name in ("transform", "calibration", *names)}
        for module in ("pipeline", "settings"):
            place = f"ftirlab.pipeline.{module}.stage_classes"
            monkeypatch.setattr(place, lambda: stages | {"excess": outside})

    only()
    return only


class Series:
    """An instrument whose gain drifts, analysed as its frames come."""

    def __init__(self):
        self.analysis = Analysis(Pipeline(), "Test", rows={})
        self.frames, self.changes, self.round = [], {}, 0

    def view(self, kelvin, label, role="surface", **fields):
        index, data = len(self.frames), raw(planck(GRID, kelvin), name=label)
        data = replace(data, wavenumber=GRID[::8], values=data.values[::8] * (1 + index / 5000))
        when = {"index": index, "time": 60.0 * index, "calibration_round": self.round}
        self.frames.append(Frame(data, label, role, **when, **fields))
        return self.analysis.process(self.frames[-1])[-1]

    def blackbody(self, kelvin, seen=None):
        self.view(seen or kelvin, f"{kelvin} K", "blackbody", blackbody=BlackbodyState(kelvin))

    def calibrate(self, *temperatures):
        self.round += 1
        for kelvin in temperatures or (280, 350):
            self.blackbody(kelvin)

    def change(self, stage, **keys):
        self.analysis.configure(stage, keys)
        self.changes.setdefault(len(self.frames), []).append((stage, keys))

    def in_turn(self):
        self.analysis.finish()
        return {index: row.value for (index, _), row in self.analysis.rows.items()}

    def out_of_turn(self, indices):
        """As the window's player goes about it."""
        plan = ReplayPlan([FrameHeading.of(each) for each in self.frames], {}, self.changes)
        made = [{stage: keys} for each in self.changes.values() for stage, keys in each]
        pipelines, found = {}, {}
        for context in (plan[index] for index in indices if self.frames[index].role != "blackbody"):
            if context.changes not in pipelines:
                settings = merge_settings(*made[: context.changes])
                pipelines[context.changes] = Pipeline(settings, revising=False)
            outcome = pipelines[context.changes].process_in(context, self.frames.__getitem__)
            if outcome.readings:
                found[context.position] = outcome.readings["excess"].value
        return found


def at_random(chance, steps):
    series, pick = Series(), chance.choice
    actions = [
        *[lambda: series.view(chance.uniform(290, 330), pick("ab"))] * 3,
        *[lambda: series.view(300, pick("st"), "sample", scene=pick("xy"))] * 2,
        lambda: series.view(chance.uniform(290, 330), pick("tu"), "background", scene=pick("xy")),
        lambda: series.calibrate(*pick([(280,), (280, 350), (280, 315, 350)])),
        *[lambda: series.blackbody(pick([280, 315, 350]), pick([None] * 5 + [280]))] * 2,
        lambda: series.change("transform", range=pick([None, "700:1400", "800:1500"])),
        lambda: series.change(
            "calibration", **{pick(["linear", "interpolate"]): pick([False, True])}
        ),
        lambda: series.change(pick(["calibration", "excess"]), enabled=pick([False, True, True])),
    ]
    for _ in range(steps):
        pick(actions)()
    return series


@pytest.mark.parametrize("seed", range(8))
def test_any_frame_out_of_turn_gets_its_result(install, seed):
    chance = random.Random(seed)
    series = at_random(chance, 30)
    shuffled = chance.sample(range(len(series.frames)), len(series.frames))
    assert series.out_of_turn(shuffled) == series.in_turn()


def test_a_change_reaches_the_round_before_the_one_in_force(install):
    series = Series()
    series.change("transform", range="800:1000")
    series.calibrate()
    series.calibrate()
    series.change("transform", range=None)
    series.view(300, "wall")
    for _ in range(3):  # now the round's mean time is after the frame's
        series.blackbody(350)
    assert series.in_turn() == series.out_of_turn([4]) != {}


def test_a_refused_change_does_not_swallow_a_revision(install):
    series = Series()
    series.view(300, "wall")
    series.calibrate()
    for _ in range(2):
        with pytest.raises(InputError):
            series.change("calibration", file="absent.h5")
    assert list(series.in_turn()) == [0]


def many_labels(series):
    for number in range(MOST_LABELS + 10):
        series.view(300, f"tile {number}")


def test_a_background_outlasts_any_number_of_labels(install):
    series = Series()
    series.calibrate()
    series.view(300, "empty", "background", scene="sky")
    many_labels(series)
    assert series.view(310, "full", "sample", scene="sky").readings["excess"].value > 0


def test_the_latest_labels_are_kept_and_the_rest_are_owned_up_to(install):
    series = Series()
    series.calibrate()
    series.view(300, "wall")
    for number in range(MOST_LABELS + 10):
        series.view(300, f"tile {number}")
        if number == MOST_LABELS // 2:
            series.view(320, "wall")
    expected = {"wall", *(f"tile {number}" for number in range(11, MOST_LABELS + 10))}
    assert series.analysis.results["excess"].keys() == expected
    assert "labels-dropped" in [notice.code for notice in series.analysis.warnings]


def test_a_report_of_too_many_labels_lists_them_all_as_a_trend(install, tmp_path):
    series = Series()
    series.calibrate()
    many_labels(series)
    series.analysis.write_report(tmp_path)
    assert (tmp_path / "trends.csv").read_text().count(",excess,") == MOST_LABELS + 10


def test_a_stage_may_need_the_frame_before_throughout_a_long_run(install):
    install(outside=SinceTheLast)
    series = Series()
    series.calibrate()
    for _ in range(1100):  # more than Python nests calls
        series.view(300, "wall")
    series.calibrate()
    found = series.in_turn()
    assert len(found) == 1100
    np.testing.assert_allclose(list(found.values())[1:], 0, atol=1)


def test_a_frame_that_is_asked_for_again_does_not_displace_its_successor(install):
    install(outside=AsksForTheFirstAgain)
    series = Series()
    series.calibrate()
    series.analysis.pipeline.stages["excess"].first = None
    for kelvin in (290, 300):
        series.view(kelvin, "empty", "background", scene="sky")
    excess = series.view(300, "full", "sample", scene="sky").readings["excess"]
    assert excess.value == pytest.approx(0, abs=0.5)


def test_a_revision_keeps_a_background_that_no_longer_stands(install):
    series = Series()
    series.calibrate()
    series.view(300, "empty", "background", scene="sky")
    many_labels(series)
    sample = series.view(310, "full", "sample", scene="sky").frame.index
    for number in range(MOST_LABELS):
        series.view(300, f"empty {number}", "background", scene=str(number))
    series.calibrate()
    assert series.in_turn()[sample] == series.out_of_turn([sample])[sample]


def test_without_interpolation_a_saved_calibration_keeps_its_frames(install, tmp_path):
    earlier = Series()
    earlier.calibrate()
    earlier.analysis.pipeline.conclusions()["calibration"].calibration.save(tmp_path / "cal.h5")
    series = Series()
    series.change("calibration", file=str(tmp_path / "cal.h5"), interpolate=False)
    by_the_file = series.view(300, "wall").readings["excess"].value
    series.calibrate()
    assert series.in_turn() == series.out_of_turn([0]) == {0: by_the_file}
