"""Which frames each result rests on. A frame's time is its position, unless another is given."""

import pytest

from ftirlab import BlackbodyState, Frame, FrameHeading, Spectrum
from ftirlab.pipeline.history import History
from ftirlab.pipeline.plan import ReplayPlan

DATA = Spectrum([900, 901], [1, 1])


class Run:
    def __init__(self, **options):
        self.history, self.headings, self.rounds = History(**options), [], 0

    def add(self, label="wall", role="surface", **fields):
        position = len(self.headings)
        frame = Frame(DATA, label, role, **{"index": position, "time": position} | fields)
        self.headings.append(FrameHeading.of(frame))
        if role != "blackbody":
            self.history.outdated()
        return self.history.add(self.headings[-1], frame)

    def calibrate(self, temperatures=(280, 350), **fields):
        self.rounds += 1
        for kelvin in temperatures:
            state = BlackbodyState(kelvin)
            self.add(
                str(kelvin), "blackbody", blackbody=state, calibration_round=self.rounds, **fields
            )


def starts(context):
    """Of its own round, of the one on its other side in time, and of the one before its own."""
    return tuple(each and each.start for each in context.rounds)


def positions(contexts):
    return [each.position for each in contexts]


def test_a_frame_lies_between_the_rounds_next_to_it():
    run = Run()
    run.add("early")
    for _ in range(3):
        run.calibrate()  # at 1, 3 and 5
    assert starts(run.add("wall")) == (5, None, 3)
    assert starts(run.add("before the mean time of its round", time=5.2)) == (5, 3, 3)
    assert starts(run.add("untimed", time=None)) == (5, None, None)
    run.calibrate()
    assert [starts(each) for each in run.history.outdated()] == [
        (1, None, None),
        (5, 10, 3),
        (5, 3, 3),
        (5, None, None),
    ]
    assert run.history.outdated() == []


@pytest.mark.parametrize(
    ("options", "next_round", "again"),
    [
        ({}, {}, [2, 3]),
        ({}, {"time": None}, []),
        ({}, {"temperatures": [280]}, []),
        ({"interpolating": False}, {}, []),
        ({"revising": False}, {}, []),
    ],
)
def test_frames_are_done_again_only_if_the_next_round_serves_them(options, next_round, again):
    run = Run(**options)
    run.calibrate()
    run.add(), run.add()
    run.calibrate(**next_round)
    assert positions(run.history.outdated()) == again


def test_a_frame_can_change_while_it_stands_or_waits_for_the_next_round():
    run = Run()
    run.calibrate()
    run.add(), run.add()
    assert [run.history.may_redo(position) for position in (2, 3)] == [True, True]
    run.calibrate()
    run.add("sky")
    assert [run.history.may_redo(position) for position in (2, 3, 6)] == [False, True, True]


def test_a_frame_that_no_round_can_better_is_not_kept_waiting():
    run = Run()
    run.calibrate()
    run.add(time=None), run.add(time=None)
    assert not run.history.may_redo(2)


def test_two_temperatures_borrow_from_the_last_round_of_three():
    run = Run()
    for temperatures in [(280, 315, 350), (280, 315, 350), (280, 350), (280, 350)]:
        run.calibrate(temperatures)
        lender = run.history.in_force().lender
        assert (lender and lender.start) == (3 if len(temperatures) == 2 else None)


def test_the_references_are_the_backgrounds_and_the_rounds_still_in_use():
    run = Run(interpolating=False)
    assert not run.history.has_blackbodies
    run.calibrate(time=None)
    run.add("empty", "background")
    run.calibrate(time=None)  # at 3
    run.add("wall")
    run.calibrate(time=None), run.calibrate(time=None)  # at 6 and 8
    run.calibrate([280]), run.calibrate([280])  # at 10, given up, and at 11, being measured
    assert positions(run.history.references()) == [0, 1, 2, 6, 7, 8, 9, 11]
    assert positions(run.history.views_in_use()) == [0, 1, 3, 4, 6, 7, 8, 9, 11]


def test_a_series_of_samples_begins_anew_every_hundred_frames():
    run = Run()
    samples = [run.add("cell", "sample", index=index) for index in (0, 1, 99, 100, 101)]
    assert positions(each.first_of_series for each in samples) == [0, 0, 0, 3, 3]
    assert run.add("wall").first_of_series is None


def test_a_forgotten_frame_that_is_asked_for_again_counts_as_the_newest():
    run, frame = Run(), Frame(DATA, "forgotten")
    run.calibrate()
    wall = run.add("wall")
    assert run.history.again([wall.frame]) == [wall]
    run.history.note_change()
    again, standing = run.history.again([frame])
    assert (again.frame, again.position, again.changes) == (frame, 3, 1)
    assert (starts(again), standing.position) == ((0, None, None), 2)


def test_a_plan_reads_as_far_as_a_frames_next_round_and_not_to_the_end():
    run = Run()
    for _ in range(3):
        run.calibrate()
        for _ in range(598):
            run.add()
    plan = ReplayPlan(run.headings, {}, {})
    assert (starts(plan[2]), plan.complete) == ((0, 600, None), False)
    assert (starts(plan[1799]), plan.complete) == ((1200, None, 600), True)
