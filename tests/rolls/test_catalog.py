import html
import json
import re
import shutil
import subprocess
from pathlib import Path
from urllib.request import url2pathname

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from ftirlab.cli.roll.catalog import command
from ftirlab.core.errors import InputError
from ftirlab.report.catalog import write_catalog
from ftirlab.rolls.export import export_spectrum
from ftirlab.rolls.project import RollProject

COLUMNS = {"wavenumber": np.arange(2900.0, 2905), "intensity": np.ones(5)}
MARKUP = '</script><img src=x onerror="document.title=1"> <b>&amp; {{ 7 * 7 }}'
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)


def result_folder(folder, low=2885, **housekeeping):
    folder.mkdir(parents=True)
    rows = [
        f"{x:.2f},{1 - 0.8 * np.exp(-((x - low - 10) ** 2)):.4f},0.01,"
        + ("bridged" if 30 < x - low < 32 else "seen")
        for x in np.linspace(low, low + 40, 801)
    ]
    rows[-2] = f"{low + 39.95},nan,nan,uptick"
    (folder / "spectrum.csv").write_text(
        "wavenumber,intensity,uncertainty,flag\n" + "\n".join(rows)
    )
    (folder / "housekeeping.json").write_text(json.dumps(housekeeping))
    return folder


@pytest.fixture
def results(tmp_path):
    root = tmp_path / "results"
    april = result_folder(
        root / "1951" / "april",
        title="April",
        start="1951-04-15T00:30:00+01:00",
        site={"name": "Jungfraujoch", "latitude": 46.5475, "altitude": None},
        axis={"model": "spline", "held_out_rms": 0.021, "combined_error": 0.023},
        humidity=0,
    )
    Image.new("RGB", (40, 10)).save(april / "overlay.png")
    october = {"title": MARKUP, "notes": MARKUP, "warnings": [MARKUP], "credit": MARKUP}
    result_folder(root / "Zürich #2 50%", 1000, start="1951-10-12T14:55:00Z", **october)
    result_folder(root / "undated", 2900, title=None, site=None, warnings=None)
    (result_folder(root / "torn") / "housekeeping.json").write_text("{")
    return root


@pytest.mark.parametrize(
    ("name", "change", "reason"),
    [
        ("spectrum.csv", None, "spectrum.csv: no such file"),
        ("spectrum.csv", lambda text: text[:-2], "line 802 is cut off"),
        ("spectrum.csv", lambda text: text[:38], "fewer than two points"),
        ("spectrum.csv", lambda text: text.replace("2885.05", "2999"), "do not rise"),
        ("spectrum.csv", lambda text: text[1:], "first line must be"),
        ("housekeeping.json", lambda _: '{"failure": "No match."}', "not calibrated. No match."),
        ("housekeeping.json", None, "housekeeping.json: no such file"),
        ("housekeeping.json", lambda _: "[]", "housekeeping.json: Input should be an object"),
        ("housekeeping.json", lambda _: '{"start": "1951-04-15T07:30"}', "start: .*timezone"),
        ("housekeeping.json", lambda _: '{"start": 1951}', "start: "),
    ],
)
def test_a_broken_folder_is_listed_with_its_reason(tmp_path, name, change, reason):
    path = result_folder(tmp_path / "results" / "bad") / name
    if change:
        path.write_text(change(path.read_text()))
    else:
        path.unlink()
    catalog = write_catalog(tmp_path / "results", tmp_path / "site")
    assert not catalog.entries
    page = catalog.page.read_text("utf-8")
    assert re.search(f"<b>bad</b><br>.*{reason}", page)
    assert str(tmp_path) not in page


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("wavenumber,intensity,uncertainty,flag\n1,1,,0\n2,1,0.1,2\n", "1 seen, 1 uptick"),
        ("wavenumber,intensity\n1,1\n2,1\n", "2, without flags"),
    ],
)
def test_flags_as_numbers_or_absent(tmp_path, text, points):
    (result_folder(tmp_path / "a") / "spectrum.csv").write_text(text)
    (entry,) = write_catalog(tmp_path / "a", tmp_path / "web").entries
    assert (entry.title, entry.facts) == ("a", (("Points", points),))


def test_an_archive_among_the_results_is_renewed(results):
    def build():
        outcome = CliRunner().invoke(command, [str(results), "-o", str(results / "web"), "--json"])
        return json.loads(outcome.stdout)

    first = build()
    assert [each["folder"] for each in first["spectra"]] == [
        "1951/april",
        "Zürich #2 50%",
        "undated",
    ]
    assert [each["folder"] for each in first["broken"]] == ["torn"]
    assert build() == first
    shutil.rmtree(results / "undated")
    (results / "1951" / "april" / "overlay.png").unlink()
    assert len(build()["spectra"]) == len(list((results / "web" / "spectra").iterdir())) == 2
    assert not list(results.rglob("overlay.png"))


def test_the_combined_error_is_quoted(results, tmp_path):
    facts = dict(write_catalog(results, tmp_path / "web").entries[0].facts)
    assert facts["Combined error of the axis"] == "0.023 cm⁻¹"
    assert "0.021" not in str(facts)


@pytest.mark.parametrize(
    ("site", "shown"), [("46.5:8", None), ("46.5:8:0", "0 m"), ("jungfraujoch", "3580 m")]
)
def test_an_unknown_altitude_is_not_zero(tmp_path, site, shown):
    project = RollProject(site=site)
    project.save(tmp_path / "roll")
    assert RollProject.load(tmp_path / "roll").site == RollProject(site=str(project.site)).site
    export_spectrum(COLUMNS, project, tmp_path / "roll", {}, [])
    (entry,) = write_catalog(tmp_path / "roll", tmp_path / "web").entries
    assert dict(entry.facts).get("Altitude") == shown


def test_the_altitude_that_the_first_release_made_up_is_not_shown(tmp_path):
    result_folder(tmp_path / "a", ftirlab="0.1.0", site={"latitude": 46.5, "altitude": 0.0})
    (entry,) = write_catalog(tmp_path / "a", tmp_path / "web").entries
    assert "Altitude" not in dict(entry.facts)


def test_credit_and_licence_reach_the_page_and_the_downloads(tmp_path):
    own = tmp_path / "rolls" / "own"
    export_spectrum(COLUMNS, RollProject(credit="Université de Liège"), own, {}, [])
    result_folder(tmp_path / "rolls" / "plain")
    terms = ["--credit", "The archive", "--licence", "CC BY 4.0"]
    CliRunner().invoke(command, [str(own.parent), "-o", str(tmp_path / "web"), *terms])
    page = (tmp_path / "web" / "index.html").read_text("utf-8")
    for name, credit in ("own", "Université de Liège"), ("plain", "The archive"):
        (folder,) = (tmp_path / "web" / "spectra").glob(f"{name}-*")
        text = (folder / "credit.txt").read_text("utf-8")
        assert text == f"{name}\nCredit: {credit}\nLicence: CC BY 4.0\n"
        record = json.loads((folder / "housekeeping.json").read_bytes())
        assert (record["credit"], record["licence"]) == (credit, "CC BY 4.0")
        assert f"<dd>{credit}</dd>" in page
    assert (own / "credit.txt").read_text("utf-8") == "own\nCredit: Université de Liège\n"

    export_spectrum(COLUMNS, RollProject(), own, {}, [])
    write_catalog(own.parent, tmp_path / "web")
    assert not list(tmp_path.rglob("credit.txt"))


def test_refusals(results, tmp_path):
    (tmp_path / "empty").mkdir()
    for folder, target, message in (
        (tmp_path / "absent", tmp_path / "web", "no such folder"),
        (tmp_path / "empty", tmp_path / "web", "no results"),
        (results, results, "holds the results"),
        (results, results / "undated", "holds other files"),
    ):
        with pytest.raises(InputError, match=message):
            write_catalog(folder, target)
    assert not (tmp_path / "web").exists()


def test_in_a_browser(results, tmp_path):
    browser = next(filter(None, map(shutil.which, BROWSERS)), None)
    if browser is None:
        pytest.skip("Needs Chromium.")
    page = write_catalog(results, tmp_path / "web").page
    shutil.copy(Path(__file__).with_name("catalog_visit.js"), page.parent)
    visitor = '<script src="catalog_visit.js"></script></body>'
    page.write_text(page.read_text("utf-8").replace("</body>", visitor), "utf-8")
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--window-size=1300,900", *OFFLINE]
    options += [f"--user-data-dir={tmp_path / 'profile'}", "--virtual-time-budget=60000"]
    shown = subprocess.run(
        [browser, *options, "--dump-dom", page.as_uri()], capture_output=True, check=True
    ).stdout.decode()
    seen = json.loads(html.unescape(re.search('<pre id="seen">(.*?)</pre>', shown, re.S)[1]))

    assert seen["errors"] == []
    assert seen["all"] == seen["cleared"] == ["April", MARKUP, "undated"]
    assert seen["oneDay"] == seen["words"] == ["April"]
    assert seen["fromMay"] == [MARKUP]
    assert seen["band"] == ["April", "undated"]
    assert seen["nothing"] == []
    assert "torn" in seen["broken"]
    assert "Humidity0 %" in seen["facts"]

    assert seen["whole"] == seen["wholeAgain"] == [2885, 2925]
    assert seen["dragged"] == pytest.approx([2893, 2897], abs=0.1)
    assert seen["zoomed"] == pytest.approx([2894, 2896], abs=0.1)
    assert seen["scrolled"][1] - seen["scrolled"][0] == pytest.approx(1.6, abs=0.1)
    assert seen["readout"] == "2895.000 cm⁻¹: 0.2000 ± 0.010, seen"
    assert seen["dipAt"] == pytest.approx(2895, abs=0.15)
    assert seen["bridgedPixels"] > 20 > seen["bridgedPixelsZoomed"]
    assert seen["second"] == [1000, 1040]
    assert seen["notes"] == MARKUP
    assert seen["images"] == 1

    downloads = [Path(url2pathname(each.removeprefix("file://"))) for each in seen["downloads"]]
    assert len(downloads) == 7
    assert all(each.is_file() for each in downloads)
    assert downloads[0].read_bytes() == (results / "1951" / "april" / "spectrum.csv").read_bytes()
