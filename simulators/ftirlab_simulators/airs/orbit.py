"""Where and when each footprint is seen: a circular sun-synchronous orbit at the equinox."""

from datetime import date

import numpy as np

from ftirlab.core.arrays import Array

FOOTPRINTS = 90
SCANS = 135
GRANULES = 240
DAY = date(2021, 3, 20)

_MIDNIGHT = (DAY - date(1993, 1, 1)).days * 86400 + 10  # TAI has gained ten leap seconds
_SCAN_SECONDS = 8 / 3
_PERIOD = 98.8 * 60
_HEIGHT, _EARTH_RADIUS = 705.0, 6371.0
_INCLINATION = np.radians(98.2)
_NODE = np.radians(22.5)  # northward over the equator at 13:30 local time
_SUN, _POLE = np.array([1.0, 0, 0]), np.array([0, 0, 1.0])


def geolocation(number: int, scans: int) -> dict[str, Array]:
    """The Level 1B fields of place, time and angle."""
    scan = (number - 1) * SCANS + np.arange(scans)[:, None]
    seconds = scan * _SCAN_SECONDS + np.arange(FOOTPRINTS) * 2 / FOOTPRINTS
    scan_angle = np.radians(np.linspace(-48.95, 48.95, FOOTPRINTS)) * np.ones((scans, 1))
    zenith = np.arcsin(np.sin(scan_angle) * (1 + _HEIGHT / _EARTH_RADIUS))

    node = np.array([np.cos(_NODE), np.sin(_NODE), 0])
    apex = np.cos(_INCLINATION) * np.cross(_POLE, node) + np.sin(_INCLINATION) * _POLE
    phase, arc = 2 * np.pi * seconds[..., None] / _PERIOD, (zenith - scan_angle)[..., None]
    nadir = np.cos(phase) * node + np.sin(phase) * apex
    ground = np.cos(arc) * nadir + np.sin(arc) * np.cross(apex, node)
    middle = FOOTPRINTS // 2
    below, northward = nadir[:, middle], np.cos(phase[:, middle, 0]) > 0
    angles = {
        "scanang": scan_angle,
        "satzen": np.abs(zenith),
        "satazi": _azimuth(ground, nadir),
        "solzen": np.arccos(ground @ _SUN),
        "solazi": _azimuth(ground, _SUN),
    }
    return {
        "Latitude": np.degrees(np.arcsin(ground @ _POLE)),
        "Longitude": _longitude(ground, seconds),
        "Time": _MIDNIGHT + seconds,
        **{name: np.degrees(angle).astype(np.float32) for name, angle in angles.items()},
        "sun_glint_distance": np.where(ground @ _SUN > 0, -9999, 30000).astype(np.int16),
        "satheight": np.full(scans, _HEIGHT, np.float32),
        "sat_lat": np.degrees(np.arcsin(below @ _POLE)),
        "sat_lon": _longitude(below, seconds[:, middle]),
        "scan_node_type": np.where(northward, ord("A"), ord("D")).astype(np.int8),
        "granule_number": np.array([number], np.int32),
        "start_Time": _MIDNIGHT + seconds[0, :1],
        "end_Time": _MIDNIGHT + seconds[-1, -1:],
    }


def _longitude(place: Array, seconds: Array) -> Array:
    hour_angle = np.degrees(np.arctan2(place[..., 1], place[..., 0]))
    return np.asarray((hour_angle - 360 * seconds / 86400) % 360 - 180)


def _azimuth(ground: Array, target: Array) -> Array:
    east = np.cross(_POLE, ground)
    north = np.cross(ground, east)
    return np.asarray(np.arctan2(np.sum(east * target, -1), np.sum(north * target, -1)))
