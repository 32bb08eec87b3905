"""Recording: speed beside a bare h5py loop, memory over a long run, and 200 kills."""

import random
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
from measuring import resident_megabytes

from ftirlab import Frame, Interferogram
from ftirlab.runs import Recorder

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from killing import kill_a_writer

SAMPLES = np.random.default_rng(0).normal(size=32768).astype(np.float32)


def ours(path, count, samples=SAMPLES):
    with Recorder(path, {}) as recorder:
        for number in range(count):
            data = Interferogram(samples, 1e-4)
            recorder.add(Frame(data, "wall", index=number, time=time.time()))
            yield number


def bare(path, count):
    with h5py.File(path, "w", libver="latest") as file:
        shape = (1, SAMPLES.size)
        frames = file.create_dataset(
            "frames", (0, shape[1]), "f4", maxshape=(None, shape[1]), chunks=shape
        )
        times = file.create_dataset("times", (0,), "f8", maxshape=(None,), chunks=(1024,))
        file.swmr_mode = True
        for number in range(count):
            for dataset, value in ((frames, SAMPLES), (times, time.time())):
                dataset.resize(number + 1, axis=0)
                dataset[number] = value
            file.flush()
            yield number


def rate(writer, count=1000):
    with tempfile.TemporaryDirectory() as folder:
        moments = [time.perf_counter() for _ in writer(Path(folder, "run.h5"), count)]
    return (count - 1) / (moments[-1] - moments[0])


def speed():
    rates = np.array([[rate(ours), rate(bare)] for _ in range(7)])
    mine, theirs = np.median(rates, axis=0)
    print(
        f"32k-point frames/s: ftirlab {mine:.0f}, bare h5py {theirs:.0f}, ratio {mine / theirs:.2f}"
    )


def memory(count=100_000):
    with tempfile.TemporaryDirectory() as folder:
        frames = ours(Path(folder, "run.h5"), count, SAMPLES[:64])
        sizes = [resident_megabytes() for number in frames if (number + 1) % (count // 10) == 0]
    print(f"MB after {count // 10} small frames: {sizes[0]:.1f}; after {count}: {sizes[-1]:.1f}")


def kills(count=200):
    def once(seed):
        with tempfile.TemporaryDirectory() as folder:
            return kill_a_writer(Path(folder, "run.h5"), random.Random(seed).uniform(0, 0.15))

    with ThreadPoolExecutor(2) as pool:
        announced, kept, wrong = np.array(list(pool.map(once, range(count)))).T
    lost = np.maximum(announced - kept, 0).sum()
    print(f"{count} kills: {announced.sum()} frames announced, {lost} lost, {wrong.sum()} wrong")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["speed", "memory", "kills"]:
        globals()[name]()
