import shutil
from datetime import UTC, datetime

import numpy as np
import pytest

from ftirlab import InputError
from ftirlab.rolls.digitized import normalized
from ftirlab.rolls.edits import corrected, doubtful_places
from ftirlab.rolls.export import export_spectrum
from ftirlab.rolls.pen import ZeroLevel
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.trace import Flag, Trace

FORMAT_1 = """\
format = 1
title = "Méthane"
range = [2885.0, 2928.0]
start = "1951-10-12T15:55:00+01:00"
end = 1951-10-12T15:05:00Z
temperature = "-5C"
humidity = 40
tiles = ["tiles/001.png", 'tiles\\002.png']
ink = [250, 92, 92]
masks = [[10, 20, 30, 40]]
corrections = [[5.0, 100.0, 9.0, 120.0]]
pairs = [[4642.0, 2905.68]]
edited_on = [9608, 5544]

[site]
latitude = 46.5475
longitude = 7.9821
"""


def level_trace(width=400):
    column = np.arange(width)
    flag = np.zeros(width, np.uint8)
    return Trace(column, np.full(width, 100.0), np.full(width, 0.5), flag, (255, 0, 0), 5.0)


def test_a_stored_project_opens_whole_and_moves_with_its_folder(tmp_path):
    (tmp_path / "roll.toml").write_text(FORMAT_1, encoding="utf-8")
    project = RollProject.load(tmp_path)
    assert project.start == datetime(1951, 10, 12, 14, 55, tzinfo=UTC)
    assert (project.temperature, project.pairs) == (268.15, ((4642, 2905.68),))
    assert project.tiles == (tmp_path / "tiles" / "001.png", tmp_path / "tiles" / "002.png")
    project.save(tmp_path)
    assert RollProject.load(tmp_path) == project
    (moved := tmp_path / "à côté").mkdir()
    shutil.copy(tmp_path / "roll.toml", moved)
    assert RollProject.load(moved).tiles[0] == moved / "tiles" / "001.png"


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "roll.toml").write_text("format = 3")
    with pytest.raises(InputError, match="newer ftirlab"):
        RollProject.load(tmp_path)


@pytest.mark.parametrize("zone", ["+01:00", "+0100", "Europe/Zurich"])
def test_time_zones(zone):
    project = RollProject().changed(start=f"1951-10-12 15:55 {zone}").changed(title="again")
    assert project.start == datetime(1951, 10, 12, 14, 55, tzinfo=UTC)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"start": "1951-10-12 14:55"}, "with its zone"),
        ({"start": "12/10/1951 14:55 UTC"}, "Write it like"),
        ({"start": "1951-10-12 14:55 Zurich"}, "not a time zone"),
        ({"start": "1951-13-12 14:55 UTC"}, "month"),
        ({"start": "1951-10-12 14:55 UTC", "end": "1951-10-12 14:00 UTC"}, "must follow"),
        ({"site": "46.55,7.98"}, "not a site"),
        ({"site": "146:7"}, "latitude"),
        ({"ink": "red"}, "not a colour"),
        ({"temperature": "20"}, "unit"),
    ],
)
def test_bad_records_name_their_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        RollProject().changed(**changes)


def test_a_correction_replaces_and_settles_a_doubtful_place():
    trace = level_trace()
    trace.flag[50:80] = trace.flag[300:302] = Flag.BRIDGED
    trace.uncertainty[200] = 40
    assert doubtful_places(trace) == [(50, 79), (200, 200)]
    mended = corrected(trace, [(80, 130, 50, 100)])
    assert mended.row[[49, 50, 65, 80, 81]].tolist() == [100, 100, 115, 130, 100]
    assert (mended.flag == Flag.EDITED).sum() == 31
    assert doubtful_places(mended) == [(200, 200)]
    assert trace.row[65] == 100


def test_normalizing():
    trace = level_trace()
    trace.row[:2] = 600, 1100
    intensity, uncertainty = normalized(trace, ZeroLevel(1100, 1.2, ""))
    assert intensity[:3].tolist() == [0.5, 0, 1]
    assert uncertainty[1:3] == pytest.approx([1.3e-3, 0.5e-3])
    with pytest.raises(InputError, match="nowhere rises"):
        normalized(trace, ZeroLevel(50, 1, ""))


def test_the_sfit4_file_keeps_a_line_in_place_and_needs_daylight(tmp_path):
    wavenumber = np.linspace(2900, 2910, 2401)
    columns = {
        "wavenumber": wavenumber,
        "intensity": 1 - np.exp(-((wavenumber - 2903) ** 2) / 0.05),
    }
    project = RollProject().changed(site="jungfraujoch", start="1951-05-13 07:09 UTC")
    export_spectrum(columns, project, tmp_path, {}, [])
    geometry, _, _, axis, *values = (tmp_path / "spectrum.sfit4.txt").read_text().splitlines()
    assert float(geometry.split()[0]) == pytest.approx(58.99, abs=0.12)  # as in a 1951 draft
    first, last, _, count = map(float, axis.split())
    depth = 1 - np.array(values, float)
    centre = np.average(np.linspace(first, last, int(count)), weights=depth)
    assert centre == pytest.approx(2903, abs=2e-4)

    night = project.changed(start="1951-05-13 23:00 UTC")
    assert "horizon" in export_spectrum(columns, night, tmp_path / "night", {}, [])["warnings"][0]
    assert not (tmp_path / "night" / "spectrum.sfit4.txt").exists()
