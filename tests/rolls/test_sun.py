from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

import ftirlab
from ftirlab.core.errors import InputError
from ftirlab.rolls.sun import Site, sun_track

JUNGFRAUJOCH = Site(46.5475, 7.9821, 3580)
NOON = datetime(1951, 6, 22, 11, 30, tzinfo=UTC)


def test_noon_at_midsummer():
    track = sun_track(JUNGFRAUJOCH, NOON - timedelta(minutes=10), NOON + timedelta(seconds=630))
    assert len(track) == 22
    assert track.zenith_angle.min() == pytest.approx(46.5475 - 23.447, abs=0.01)
    assert track.azimuth[0] < 176
    assert track.azimuth[10] == pytest.approx(180, abs=0.5)
    assert track.air_mass == pytest.approx(1 / np.cos(np.radians(track.zenith_angle)), rel=1e-3)
    assert track.to_csv().splitlines()[-1].startswith("1951-06-22T11:40:30+00:00,23.")
    assert not track.warnings


def test_the_offset_counts():
    local = NOON.astimezone(timezone(timedelta(hours=1)))
    track = sun_track(JUNGFRAUJOCH, local, local)
    assert track.time == (NOON,)
    assert track.middle_zenith_angle == sun_track(JUNGFRAUJOCH, NOON, NOON).zenith_angle[0]


def test_night_has_no_air_mass():
    midnight = NOON + timedelta(hours=12)
    track = sun_track(JUNGFRAUJOCH, midnight, midnight)
    assert np.isnan(track.air_mass).all()
    assert "below the horizon" in track.warnings[0]


@pytest.mark.parametrize(
    ("end", "message"),
    [
        (NOON.replace(tzinfo=None), "no time zone"),
        (NOON - timedelta(minutes=1), "before the start"),
        (NOON.replace(year=1961), "too long"),
    ],
)
def test_impossible_times(end, message):
    with pytest.raises(InputError, match=message):
        sun_track(JUNGFRAUJOCH, NOON, end)


@pytest.mark.parametrize("place", [(91, 0, 0), (0, 400, 0), (0, 0, float("nan"))])
def test_impossible_sites(place):
    with pytest.raises(InputError, match="The site's"):
        Site(*place)


def test_against_the_headers_of_the_1951_drafts(data):
    differences = []
    for path in (data / "scans" / "jungfraujoch_1951_spectra").glob("*.dat"):
        header = ftirlab.read(path).metadata
        time = datetime.fromisoformat(header["time"]).replace(tzinfo=UTC)
        ours = sun_track(JUNGFRAUJOCH, time, time).middle_zenith_angle
        differences.append(ours - header["zenith_angle"])
    assert len(differences) == 37
    assert np.abs(differences).max() < 0.11
    assert np.median(np.abs(differences)) < 0.04
