"""Frames that pass the stages in batches give what they give one by one."""

import random
from dataclasses import replace
from itertools import count
from unittest import mock

import numpy as np
import pytest
from support import GRID, planck, raw

from ftirlab import BlackbodyState, Estimate, Frame, InputError, Pipeline, Stage
from ftirlab.core.json_text import to_json
from ftirlab.pipeline.history import MOST_LABELS
from ftirlab.pipeline.settings import stage_classes
from ftirlab.pipeline.stages.gas import GasStage


class Mean(Stage):
    """An outside stage that knows nothing of batches. It notes what it is asked to do."""

    name, title, order = "mean", "Mean", 60
    needs = GasStage.needs

    def prepare(self):
        self.calls = []

    def process(self, frame, products):
        self.calls.append(("process", frame.index))
        if frame.index % 7 == 3:
            raise InputError("This frame is refused.")
        if "radiance" not in products:
            return {}
        behind = sum(np.nanmean(each["radiance"].values) for each in products["_needed"])
        return {"mean": Estimate(np.nanmean(products["radiance"].values) - behind, 1.0, "")}

    def readings(self, products):
        self.calls.append(("readings", products["mean"].value))
        return {"mean": products["mean"]}

    def forget(self, frame):
        self.calls.append(("forget", frame.index))


class MeanInBatches(Mean):
    longest = 0

    def process_batch(self, frames, products):
        self.longest = max(self.longest, len(frames))
        for frame, own in zip(frames, products, strict=True):
            yield self.process(frame, own)


class Revisiting(MeanInBatches):
    def revisit(self, upcoming):
        self.calls.append(("revisit", upcoming and upcoming.index))
        return []


def pipeline_with(outside):
    built_in = {name: stage_classes()[name] for name in ("transform", "calibration", "temperature")}
    return Pipeline(stages=built_in | {"mean": outside})


def frames_at_random(seed, stretches=12, labels="ab", longest=9):
    """Stretches of surfaces, among calibrations, backgrounds and samples, as the gain drifts."""
    chance, numbers, frames = random.Random(seed), count(), []

    def view(kelvin, label, role="surface", **fields):
        index, data = next(numbers), raw(planck(GRID, kelvin), name=label)
        data = replace(data, wavenumber=GRID[::16], values=data.values[::16] * (1 + index / 5000))
        frames.append(Frame(data, label, role, index=index, time=60.0 * index, **fields))

    for stretch in range(stretches):
        for _ in range(chance.randint(1, longest)):
            view(chance.uniform(290, 330), chance.choice(labels))
        role = chance.choice(["blackbody", "background", "sample"]) if stretch else "blackbody"
        if role == "blackbody":
            for kelvin in (280, 350):
                state = BlackbodyState(kelvin)
                view(kelvin, f"{kelvin} K", role, blackbody=state, calibration_round=stretch)
        else:
            view(chance.uniform(290, 330), role, role, scene="sky")
    return frames


def all_that_came_of(pipeline, by_frame):
    outcomes = [
        [(x.frame.index, x.revised, x.readings, x.warnings, x.errors, [*x.products]) for x in each]
        for each in by_frame
    ]
    return outcomes, to_json(pipeline.results()), pipeline.warnings()


def both_ways(outside, frames):
    singly, together = pipeline_with(outside), pipeline_with(outside)
    with mock.patch("ftirlab.pipeline.pipeline._LONGEST_BATCH", 1):
        expected = all_that_came_of(singly, map(singly.process, frames))
    assert all_that_came_of(together, together.process_all(frames)) == expected
    return singly.stages["mean"], together.stages["mean"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("outside", [Mean, Revisiting])
def test_a_stage_gets_the_same_calls_in_the_same_order(outside, seed):
    singly, together = both_ways(outside, frames_at_random(seed))
    assert together.calls == singly.calls
    assert "forget" in [name for name, _ in singly.calls]


@pytest.mark.parametrize("seed", range(3))
def test_a_stage_may_take_a_batch_and_a_failure_spoils_only_its_frame(seed):
    singly, together = both_ways(MeanInBatches, frames_at_random(seed))
    assert singly.longest == 0
    assert together.longest > 3


def test_the_same_labels_go_when_there_are_too_many():
    labels = [f"tile {number}" for number in range(3 * MOST_LABELS)]
    singly, together = both_ways(Mean, frames_at_random(1, 4, labels, longest=150))
    assert together.calls == singly.calls
    assert len(singly.latest_readings) <= MOST_LABELS < len(singly.calls) / 2


def test_it_reads_only_a_little_ahead():
    (frame, *_), taken = frames_at_random(0, 1), count()
    endless = (replace(frame, index=index) for index in taken)
    next(pipeline_with(Mean).process_all(endless))
    assert next(taken) < 50
