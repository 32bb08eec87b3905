"""What the benchmarks share."""

import psutil


def resident_megabytes():
    return psutil.Process().memory_info().rss / 1e6
