"""Hypothesis draws the same few examples each time, so that a failure here can be repeated.

FTIRLAB_EXAMPLES=1000 draws that many, and other ones each time.
"""

import os

from hypothesis import settings

_WANTED = os.environ.get("FTIRLAB_EXAMPLES")
settings.register_profile(
    "ours", max_examples=int(_WANTED or 25), derandomize=not _WANTED, deadline=None, database=None
)
settings.load_profile("ours")
