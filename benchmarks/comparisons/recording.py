"""Recording ready-made frames of 32k points, beside bluesky and bare h5py.

Beside bluesky, both run a whole procedure. Ours repeats a step, with the stages off. Its RunEngine
has the shortest plan that makes events, which is faster than `count`, and the bare writer as its
only subscriber. Beside the bare writer runs our recorder alone. All flush each frame in HDF5's
single-writer mode; only ours adds a header, a checksum and a sync to the disk four times a second.
The rate is from the first frame to the last, in the best of five runs.
"""

import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
from bluesky import RunEngine, plan_stubs
from measuring import Row
from opentelemetry import trace
from ready_made import ready_made_bench, scan
from support import NO_ANALYSIS, make_bench, procedure

from ftirlab import Frame
from ftirlab.experiment.engine import record
from ftirlab.experiment.events import FrameRecorded
from ftirlab.runs import Recorder

FRAMES, POINTS = 1000, 32768
SCAN = scan(POINTS)
SAMPLES = SCAN.sweeps[0]


def our_procedure(path, written):
    bench = ready_made_bench(path.parent, NO_ANALYSIS, points=POINTS, interferograms=True)
    steps = procedure(path.parent, {"do": "repeat", "times": FRAMES, "steps": [{"do": "acquire"}]})
    record(
        steps, make_bench(bench), path, emit=lambda e: isinstance(e, FrameRecorded) and written()
    )


def our_recorder(path, written):
    with Recorder(path, {}) as recorder:
        for number in range(FRAMES):
            recorder.add(Frame(SCAN, "wall", index=number, time=time.time()))
            written()


@contextmanager
def bare_writer(path, written):
    with h5py.File(path, "w", libver="latest") as file:
        frames = file.create_dataset(
            "frames", (0, POINTS), SAMPLES.dtype, maxshape=(None, POINTS), chunks=(1, POINTS)
        )
        times = file.create_dataset("times", (0,), "f8", maxshape=(None,), chunks=(1024,))
        file.swmr_mode = True

        def write(number, samples, moment):
            for dataset, value in ((frames, samples), (times, moment)):
                dataset.resize(number + 1, axis=0)
                dataset[number] = value
            file.flush()
            written()

        yield write


def bare(path, written):
    with bare_writer(path, written) as write:
        for number in range(FRAMES):
            write(number, SAMPLES, time.time())


class Detector:
    """The least that bluesky can read: nothing to stage, trigger or wait for."""

    name, parent = "scan", None

    def read(self):
        return {"scan": {"value": SAMPLES, "timestamp": time.time()}}

    def describe(self):
        return {"scan": {"source": "memory", "dtype": "array", "shape": [POINTS]}}


def plan(detector):
    yield from plan_stubs.open_run()
    for _ in range(FRAMES):
        yield from plan_stubs.create()
        yield from plan_stubs.read(detector)
        yield from plan_stubs.save()
    yield from plan_stubs.close_run()


def bluesky(path, written):
    with bare_writer(path, written) as write:

        def on_event(name, event):
            write(event["seq_num"] - 1, event["data"]["scan"], event["time"])

        RunEngine()(plan(Detector()), {"event": on_event})


def rate(writer):
    moments = []
    with tempfile.TemporaryDirectory() as folder:
        writer(Path(folder, "run.h5"), lambda: moments.append(time.perf_counter()))
    assert len(moments) == FRAMES
    return (FRAMES - 1) / (moments[-1] - moments[0])


def rows():
    trace.set_tracer_provider(trace.NoOpTracerProvider())
    writers = our_procedure, bluesky, our_recorder, bare
    ours, theirs, alone, floor = np.max([list(map(rate, writers)) for _ in range(5)], axis=0)
    yield Row(
        "Recording 32k-point frames, by a procedure",
        f"{ours:.0f} a second",
        f"bluesky with an h5py writer: {theirs:.0f}",
        f"{ours / theirs:.1f} times faster",
        "3 times",
        ours >= 3 * theirs,
    )
    yield Row(
        "The recorder alone",
        f"{alone:.0f} a second",
        f"bare h5py: {floor:.0f}",
        f"{alone / floor:.2f} of its rate",
    )
