"""How the time and memory of reading grow when a file is ten times larger."""

import gzip
import tracemalloc

from measuring import best_of, run_parts  # isort: skip

import numpy as np

import ftirlab

POINTS = 60_000


def spectrum(points):
    x = np.linspace(500, 4000, points)
    return ftirlab.Spectrum(x, np.random.default_rng(0).normal(1, 0.1, points))


def written(suffix, change=bytes):
    def make(folder, scale):
        ftirlab.write(path := folder / f"{scale}{suffix}", spectrum(scale * POINTS))
        path.write_bytes(change(path.read_bytes()))
        return path

    return make


def as_excel_saves(content):
    return content.decode().replace(",", ";").replace(".", ",").encode("utf-16")


MAKERS = {
    "CSV": written(".csv"),
    "CSV, decimal commas, UTF-16": written(".csv", as_excel_saves),
    "CSV, gzipped": written(".csv", gzip.compress),
    "JCAMP-DX": written(".jdx"),
    "netCDF": written(".nc"),
    "SFIT4": written(".t15asc"),
}


def cost(path):
    (seconds,) = best_of(lambda: ftirlab.read_reference(path), rounds=4)
    tracemalloc.start()
    ftirlab.read_reference(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak / 2**20])


def growth(folder):
    for title, make in MAKERS.items():
        usual, large = (cost(make(folder, scale)) for scale in (1, 10))
        time, memory = large / usual
        print(
            f"{title}: {usual[0] * 1000:.1f} ms and {usual[1]:.1f} MiB; "
            f"ten times the size takes {time:.1f} times the time and {memory:.1f} the memory"
        )


if __name__ == "__main__":
    run_parts([growth])
