"""Where the Sun stood while a roll was recorded."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice

_MINUTE = timedelta(minutes=1)
_LONGEST = timedelta(days=2)


@dataclass(frozen=True)
class Site:
    """In degrees north, degrees east, and metres above sea level.

    Without an altitude, refraction is taken as at sea level. The zenith angle does not change.
    """

    latitude: float
    longitude: float
    altitude: float | None = None

    def __post_init__(self) -> None:
        for name, value, low, high, unit in (
            ("latitude", self.latitude, -90, 90, "degrees north"),
            ("longitude", self.longitude, -180, 360, "degrees east"),
            ("altitude", self.altitude, -500, 40000, "m"),
        ):
            if value is not None and not low <= value <= high:
                raise InputError(f"The site's {name} must be {low} to {high} {unit}, not {value}.")


@dataclass(frozen=True, eq=False)
class SunTrack:
    """The Sun, minute by minute.

    Attributes
    ----------
    time
        In UTC.
    zenith_angle
        Astronomical, that is without refraction, as SFIT4 takes it. Degrees.
    azimuth
        Degrees from north through east.
    air_mass
        Relative to the zenith at the site, by Kasten and Young (1989) from the refracted angle.
        NaN while the Sun is below the horizon.
    """

    time: tuple[datetime, ...]
    zenith_angle: Array
    azimuth: Array
    air_mass: Array
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.time)

    @property
    def middle_time(self) -> datetime:
        return self.time[0] + (self.time[-1] - self.time[0]) / 2

    @property
    def middle_zenith_angle(self) -> float:
        seconds = [(each - self.middle_time).total_seconds() for each in self.time]
        return float(np.interp(0, seconds, self.zenith_angle))

    def to_csv(self) -> str:
        rows = zip(self.time, self.zenith_angle, self.azimuth, self.air_mass, strict=True)
        return "time,zenith_angle,azimuth,air_mass\n" + "".join(
            f"{time.isoformat()},{zenith:.4f},{azimuth:.4f},{mass:.4f}\n"
            for time, zenith, azimuth, mass in rows
        )


def sun_track(site: Site, start: datetime, end: datetime) -> SunTrack:
    """The Sun at ``start``, at each minute after it, and at ``end``."""
    for name, time in (("start", start), ("end", end)):
        if time.utcoffset() is None:
            raise InputError(
                f"The {name} time {time.isoformat()} has no time zone. Add its offset from UTC, "
                f"like {time.isoformat()}+01:00."
            )
    start, end = start.astimezone(UTC), end.astimezone(UTC)
    if end < start:
        raise InputError(f"The end, {end.isoformat()}, is before the start, {start.isoformat()}.")
    if end - start > _LONGEST:
        raise InputError(
            f"From {start:%Y-%m-%d} to {end:%Y-%m-%d} is more than {_LONGEST.days} days, too "
            "long for one recording. Check the dates."
        )
    from pvlib import atmosphere, solarposition

    minutes = (start + count * _MINUTE for count in range((end - start) // _MINUTE + 1))
    times = tuple(dict.fromkeys([*minutes, end]))
    sun = solarposition.get_solarposition(
        list(times), site.latitude, site.longitude, site.altitude or 0.0, delta_t=None
    )
    apparent = sun["apparent_zenith"].to_numpy()
    air_mass = np.asarray(atmosphere.get_relative_airmass(apparent, "kastenyoung1989"))
    warnings = []
    if dark := int(np.isnan(air_mass).sum()):
        warnings.append(
            Notice(
                f"The Sun is below the horizon at {dark} of {len(times)} minutes. Check the times, "
                "their time zone, and that the longitude is positive to the east.",
                code="sun-below-horizon",
                source="roll",
            )
        )
    return SunTrack(
        times, sun["zenith"].to_numpy(), sun["azimuth"].to_numpy(), air_mass, tuple(warnings)
    )
