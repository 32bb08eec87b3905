"""A simulated lab without its wires: the world, a clock, and files as an instrument saves them."""

import zlib
from datetime import UTC, datetime, timedelta

import numpy as np

from ftirlab import BlackbodyState, Interferogram, TransformSettings
from ftirlab_simulators.world import World, WorldSettings
from ftirlab_simulators.world.air import LASER
from ftirlab_simulators.world.interferometer import FIELD_OF_VIEW_SCALE

_SPACING = 4  # of the laser's zero crossings, between samples
_STEP = _SPACING / (2 * LASER * FIELD_OF_VIEW_SCALE)
_BAND = (550.0, 2300.0)
_FIRST_DAY = datetime(2026, 1, 1, 9, tzinfo=UTC)
_SETTLING = 900.0  # s


def random_for(seed, purpose):
    return np.random.default_rng([seed, zlib.crc32(f"hostile {purpose}".encode())])


def draw_faults(random, names, most=3):
    """From one to ``most`` different faults, each as likely as any other."""
    count = random.integers(1, min(most, len(names)) + 1)
    return tuple(sorted(map(str, random.choice(list(names), count, replace=False))))


def either_way(random, least, most):
    return float(random.choice((-1, 1)) * random.uniform(least, most))


class Clock:
    def __init__(self):
        self._seconds = 0.0

    def now(self):
        return self._seconds

    def sleep(self, seconds):
        self._seconds += seconds


class Lab:
    """``settings`` are the world's, as in a bench's [simulation] table.

    With ``kept`` above 1, a file holds that many sweeps of each direction, not their mean.
    Unless it is ``talkative``, a file states nothing of the instrument or the time.
    """

    def __init__(self, seed, *, resolution=4.0, scans=16, kept=1, talkative=True, **settings):
        self.clock = Clock()
        self.world = World(WorldSettings(seed=seed, **settings), self.clock)
        self._resolution, self._scans, self._kept = resolution, scans, kept
        self._talkative = talkative

    def view(self, scene=None, name=None):
        """The interferogram of a scene, or of what is in view."""
        self.world.scene = scene or self.world.scene
        reach = int(0.9 / (self._resolution * _STEP)) + 2 + self.world.settings.burst_wander
        sweeps = self.world.sweeps(_SPACING, reach, self._scans, both_ways=True, kept=self._kept)
        stated = {
            "instrument": "ftirlab simulator",
            "time": (_FIRST_DAY + timedelta(seconds=self.clock.now())).isoformat(),
            **self.world.stated_settings(),
        }
        self.clock.sleep(30.0)
        return Interferogram(
            np.array(sweeps),
            _STEP,
            backward=(False, True) * self._kept,
            settings=TransformSettings(resolution=self._resolution, range=_BAND),
            name=name or self.world.scene,
            metadata=stated if self._talkative else {},
        )

    def blackbody_views(self, temperatures):
        """What `ftirlab.calibrate` takes. Those below 310 K are of 'cold', the rest of 'hot'."""
        views = []
        for kelvin in temperatures:
            source = "cold" if kelvin < 310 else "hot"
            body = self.world.blackbodies.get(source) or self.world.add_blackbody(source, {})
            body.command(kelvin, enabled=True)
            self.clock.sleep(_SETTLING)
            state = BlackbodyState(body.reading(), source=source)
            views.append((self.view(source, f"blackbody at {kelvin:.0f} K"), state))
        return views
