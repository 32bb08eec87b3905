"""The time of AIRS: seconds of TAI from 1993-01-01, which count leap seconds as UTC does not."""

from datetime import datetime, timedelta

import numpy as np

from ftirlab.core.arrays import Array

_EPOCH = datetime(1993, 1, 1)
# A leap second came before the first day of each of these months (IERS, Bulletin C).
_AFTER_LEAPS = (
    (1993, 7), (1994, 7), (1996, 1), (1997, 7), (1999, 1),
    (2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1),
)  # fmt: skip


def time_unit(seconds: Array) -> str:
    """The CF unit in which these numbers, unchanged, give UTC.

    Readers of netCDF know no leap seconds, so the epoch is put back by those that have passed. In
    the one granule that holds a leap second, the smaller part is a second off.
    """
    known = seconds[seconds > 0]
    middle = np.median(known) if known.size else 0
    leaps = sum(
        middle >= (datetime(*month, 1) - _EPOCH).total_seconds() + count
        for count, month in enumerate(_AFTER_LEAPS, 1)
    )
    return f"seconds since {_EPOCH - timedelta(seconds=int(leaps))}"
