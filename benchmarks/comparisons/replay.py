"""`ftirlab.replay` of a recording, beside the same reads and FFTs, bare.

The run is made on the simulated bench at its usual resolution: three blackbodies, then a wall.
Ours is the whole call: opening the run, the checksums, making the calibration, and each frame's
raw spectrum, radiance and temperature with its uncertainty. Bare is h5py reading each frame's
header and samples, and scipy.fft repeating each FFT that a replay was seen to make.
The times are the processor's.
"""

import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest import mock

import h5py
import numpy as np
from measuring import Row, best_of
from scipy import fft
from support import bench_file, calibration_steps, make_bench, procedure

import ftirlab
from ftirlab.experiment.engine import record

FRAMES = 300


def record_run(folder):
    steps = [
        *calibration_steps("10C", "40C"),
        {"do": "set", "blackbody": "hot", "temperature": "70C"},
        {"do": "wait", "blackbody": "hot"},
        {"do": "acquire", "scene": "hot"},
        {
            "do": "repeat",
            "times": FRAMES,
            "steps": [{"do": "acquire", "scene": "wall", "emissivity": 0.93}],
        },
    ]
    return record(procedure(folder, *steps), make_bench(bench_file(folder)), folder / "run.h5")


def ffts_of(work):
    """Each FFT that the work makes, as a call on an array of the same shape and precision."""
    calls, arrays = [], {}

    def noted(function, values, *arguments, **options):
        array = arrays.setdefault((values.shape, values.dtype), np.array(values))
        calls.append(partial(function, array, *arguments, **options | {"overwrite_x": False}))
        return function(values, *arguments, **options)

    with ExitStack() as stack:
        for name in ("rfft", "irfft"):
            stack.enter_context(mock.patch.object(fft, name, partial(noted, getattr(fft, name))))
        work()
    return calls


def bare(path, ffts):
    with h5py.File(path) as file:
        index, log = file["index"][()], file["log"]
        samples = {bits: file[f"samples{bits}"] for bits in (32, 64)}
        for _, _, text, letters, start, size, bits, _ in index[index["frame"] >= 0].tolist():
            log[text : text + letters], samples[bits][start : start + size]
    for call in ffts:
        call()


def rows():
    with tempfile.TemporaryDirectory() as folder:
        live = record_run(Path(folder))
        replay = partial(ftirlab.replay, live.path)
        replayed = replay()
        assert replayed.results == live.analysis.results
        assert len(replayed.rows) == FRAMES, "every frame of the wall must get a temperature"
        with ftirlab.Run(live.path) as run:
            sweeps, samples = run[-1].data.sweeps.shape
        rivals = replay, partial(bare, live.path, ffts_of(replay))
        ours, least = best_of(*rivals, rounds=7, clock=time.process_time)
    yield Row(
        f"Replay of {live.frames} frames of {sweeps} x {samples} samples, to temperatures",
        f"{ours:.2f} s",
        f"the same reads and FFTs, bare: {least:.2f} s",
        f"{ours / least:.1f} times as long",
        "within 3 times",
        ours <= 3 * least,
    )
