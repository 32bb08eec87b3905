import csv
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from driving import choose, click, type_into, until
from PIL import Image
from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QFileDialog, QMessageBox
from support import GRID, blackbody_views, coarse_bench, planck, raw, save

import ftirlab
from ftirlab import Spectrum, calibrate
from ftirlab.core.plots import ColourMap, Curve, Plot
from ftirlab.display.viewer.entries import Entry
from ftirlab.display.viewer.staging import apply_stage
from ftirlab.report.paper import export
from ftirlab_gui import widgets
from ftirlab_gui.read_options import ReadOptionsDialog

X = np.arange(600.0, 4000.0, 2.0)


def band(centre, height):
    return height * np.exp(-0.5 * ((X - centre) / 20) ** 2)


def written(path, values, unit="absorbance"):
    ftirlab.write(path, Spectrum(X, values, unit))
    return path


def settled(viewer):
    """A result can set off one more change of the choices."""
    for _ in range(2):
        until(lambda: viewer.viewer.idle and viewer.viewer.events.empty())
        until(lambda: viewer.shown is viewer.viewer.latest)
    return viewer


def view(window, *paths):
    window.open_files(paths)
    return settled(window.workspace)


def press(viewer, page, control):
    viewer.tools.setCurrentWidget(page)
    control.click()
    settled(viewer)


def drawn(viewer):
    return {curve.label: curve for curve in viewer.view.plot.curves}


def test_two_opus_files_become_an_exported_figure(window, data, tmp_path, monkeypatch):
    names = ["617262_1TP_C-1_A5.0", "629266_1TP_A-1_C1.0"]
    monkeypatch.setattr(widgets, "ask_files", lambda *_: [data / "opus" / name for name in names])
    answer = (str(tmp_path / "soils"), "SVG figure (*.svg)")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: answer)
    click(window.start.buttons["Open spectra…"])
    viewer = settled(window.workspace)
    click(viewer.view.tools["Export"])
    until(lambda: "Saved" in window.banner.message.text())
    texts = {
        text.strip() for text in ElementTree.parse(tmp_path / "soils.svg").getroot().itertext()
    }
    assert {"Absorbance", "Wavenumber (cm⁻¹)", *names} <= texts
    assert window.banner.tone == "plain"

    details = dict(viewer.details.table.listing.rows)
    assert (details["Instrument"], details["NSS"], details["APF"]) == ("INVENIO-R", "32", "B3")
    row = viewer.files.topLevelItem(0)
    row.setExpanded(True)
    settled(viewer)
    assert [row.child(place).text(0) for place in range(4)] == ["sm", "rf", "igsm", "igrf"]
    row.child(2).setCheckState(0, Qt.CheckState.Checked)
    assert settled(viewer).view.plot.x_label == "Path difference (cm)"
    assert list(viewer.shown.plots) == ["Absorbance", "Interferogram"]


def test_a_files_own_beams_give_the_absorbance_that_opus_stored(window, data):
    viewer = view(window, path := data / "opus/test.0000")
    viewer.files.topLevelItem(0).setExpanded(True)
    choose(settled(viewer).combine.background, "test.0000, rf")
    press(viewer, viewer.combine, viewer.combine.divide)
    (ours,), stored = drawn(viewer).values(), ftirlab.read(path)
    expected = np.interp(ours.x, stored.wavenumber, stored.values)
    assert np.nanmedian(np.abs(ours.y - expected)) < 1e-6


def test_beams_to_absorbance_subtraction_peaks_and_areas(window, tmp_path, monkeypatch):
    source = 1 + X / 4000
    viewer = view(
        window,
        written(
            tmp_path / "mix.csv", source * 10 ** -(band(1000, 0.5) + band(1640, 0.6)), "signal"
        ),
        written(tmp_path / "water.csv", source * 10 ** -band(1640, 1.0), "signal"),
        written(tmp_path / "empty.csv", source, "signal"),
    )
    assert viewer.view.plot.y_label == "Signal (instrument units)"
    choose(viewer.combine.background, "empty.csv")
    press(viewer, viewer.combine, viewer.combine.divide)
    assert list(drawn(viewer)) == ["mix.csv / empty.csv", "water.csv / empty.csv"]
    choose(viewer.combine.reference, "water.csv / empty.csv")
    press(viewer, viewer.combine, viewer.combine.find_factor)
    assert viewer.combine.factor.text() == "0.6"
    press(viewer, viewer.combine, viewer.combine.subtract)
    (rest,) = drawn(viewer).values()
    assert rest.y == pytest.approx(band(1000, 0.5), abs=1e-6)

    press(viewer, viewer.peaks, viewer.peaks.on)
    assert viewer.peaks.table.listing.texts() == [["1000", "10", "0.5", "47.1"]]
    viewer.micrometres.click()
    press(viewer, viewer.areas, viewer.areas.on)
    viewer.view.span.setRegion((8, 12.5))
    assert [field.text() for field in settled(viewer).areas.ends] == ["800", "1250"]
    monkeypatch.setattr(widgets, "ask_new_file", lambda *_: tmp_path / "areas.csv")
    press(viewer, viewer.areas, viewer.areas.save)
    (row,) = csv.DictReader((tmp_path / "areas.csv").read_text("utf-8-sig").splitlines())
    assert float(row["Area"]) == pytest.approx(0.5 * 20 * np.sqrt(2 * np.pi), rel=1e-5)
    assert row["Unit"] == "cm-1"
    type_into(viewer.areas.ends[0], "eight")
    assert not settled(viewer).areas.table.listing.rows
    assert "eight" in window.banner.message.text()
    type_into(viewer.areas.ends[0], "800")
    assert "eight" not in window.banner.message.text()

    asked = []
    monkeypatch.setattr(QMessageBox, "question", lambda *words: asked.append(words))
    window.go_to_start()
    assert "mix.csv / empty.csv and 2 more" in asked[0][2]
    assert asked[0][-1] == QMessageBox.StandardButton.No
    for number, entry in enumerate(viewer.files.entries()):
        viewer.viewer.save(entry, tmp_path / f"kept {number}.csv")
    assert settled(viewer).reason_to_ask() is None


def test_units_axes_names_and_recent_files(open_window, tmp_path):
    (tmp_path / "other").mkdir()
    first = written(tmp_path / "a.csv", band(1000, 1.0))
    second = written(tmp_path / "other/a.csv", 100 * 10 ** -band(2000, 2.0), "%T")
    (tmp_path / "bad.0").write_bytes(b"\n\n\xfe\xfe" + bytes(9))
    viewer = view(window := open_window(), first, tmp_path / "bad.0", second)
    assert "cut off" in window.banner.message.text()
    assert list(viewer.shown.plots) == ["Absorbance", "Transmittance"]
    choose(viewer.unit, "Transmittance (%)")
    assert drawn(settled(viewer))["a.csv"].y.min() == pytest.approx(10)
    choose(viewer.unit, "Absorbance")
    viewer.micrometres.click()
    viewer.descending.click()
    curve = drawn(settled(viewer))["other/a.csv"]
    assert (curve.x[curve.y.argmax()], curve.y.max()) == pytest.approx((5, 2))
    assert viewer.view.plot.x_label == "Wavelength (µm)"
    assert viewer.view.main.vb.xInverted()

    viewer.files.topLevelItem(1).setText(0, "film")
    QTest.keyClick(viewer.files, Qt.Key.Key_Delete)
    assert list(drawn(settled(viewer))) == ["film"]
    assert first.exists()

    again = open_window()
    again.start.recent.setCurrentRow(0)
    QTest.keyClick(again.start.recent, Qt.Key.Key_Return)
    assert list(drawn(settled(again.workspace))) == ["a.csv"]
    assert again.workspace.micrometres.isChecked()


def test_what_a_file_leaves_open_can_be_said(window, tmp_path, monkeypatch):
    (path := tmp_path / "film.txt").write_text("2,5\t80\n5,0\t40\n10,0\t90\n")
    monkeypatch.setattr(widgets, "ask_files", lambda *_: [path])

    def answer(dialog):
        choose(dialog.choices["axis"], "µm")
        choose(dialog.choices["unit"], "Transmittance, %")
        return True

    monkeypatch.setattr(ReadOptionsDialog, "exec", answer)
    window.choose_files_and_options()
    (film,) = drawn(settled(window.workspace)).values()
    assert (film.x, film.y) == (pytest.approx([1000, 2000, 4000]), pytest.approx([0.9, 0.4, 0.8]))


def test_a_raw_blackbody_has_no_temperature_until_it_is_calibrated(window, tmp_path):
    """This one has the very values of radiance, so that nothing but its unit can tell."""
    lookalike = save(tmp_path / "lookalike.dpt", Spectrum(GRID, planck(GRID, 250)))
    viewer = view(window, lookalike)
    assert viewer.view.plot.y_label == "Value (unit not stated)"
    choose(viewer.analyse.stage, "Planck fit")
    assert "no calibration" in settled(viewer).notes.text
    assert viewer.analyse.table.listing.headings == ("Spectrum", "Warnings")
    choose(viewer.details.unit, "Radiance, mW/(m² sr cm⁻¹)")
    assert settled(viewer).analyse.table.listing.rows[0][1].value == pytest.approx(250, abs=0.01)

    calibrate(blackbody_views((280, 315, 350))).save(tmp_path / "cal.h5")
    view(window, *(save(tmp_path / f"{k}.dpt", raw(planck(GRID, k))) for k in (300, 310)))
    view(window, tmp_path / "cal.h5")
    found = [row[1].value for row in viewer.analyse.table.listing.rows]
    assert found == pytest.approx([250, 300, 310], abs=0.01)
    viewer.view.span.setRegion((850, 1100))
    assert settled(viewer).view.plot.span == pytest.approx((850, 1100), abs=5)
    choose(viewer.analyse.stage, "Radiance")
    press(viewer, viewer.analyse, viewer.analyse.keep)
    kept = drawn(viewer)["300.dpt, calibration"]
    assert np.interp(1000, kept.x, kept.y) == pytest.approx(planck(1000, 300), rel=1e-4)

    window.play([lookalike])
    player = window.workspace.player
    until(lambda: player.latest and player.idle and not player.chores())
    assert (player.latest.readings, list(player.latest.plots)) == ({}, ["transform"])


def test_every_stage_gives_a_result_or_says_what_it_lacks():
    surface = Entry("rock", Spectrum(GRID, planck(GRID, 320), ftirlab.RADIANCE))
    settings = {"emissivity": {"surroundings": "20C"}}
    for stage in ("transform", "calibration", "channeling", "temperature", "emissivity"):
        assert apply_stage(stage, surface, None, settings).plots
    for stage, lack in {
        "cleaning": "model",
        "gas": "background",
        "absorbance": "background",
    }.items():
        with pytest.raises(ftirlab.InputError, match=lack):
            apply_stage(stage, surface, None, settings)


def test_a_gas_is_found_in_an_open_file_of_100_ppm_m(lab, tmp_path):
    cell = replace(ftirlab.read(lab / "EANZNH3100ppmm1cm-1.dpt"), unit="absorbance")
    calibrate(blackbody_views((280, 315, 350))).save(tmp_path / "cal.h5")  # which it must ignore
    settings = {"gas": {"path_length": 1}, "calibration": {"file": tmp_path / "cal.h5"}}
    readings = apply_stage("gas", Entry("cell", cell), None, settings).readings
    assert readings["mole_fraction"].value == pytest.approx(100, rel=0.25)


def test_files_open_beside_a_bench_and_abort_stays_in_reach(window, tmp_path, demo, monkeypatch):
    asked = []
    monkeypatch.setattr(QMessageBox, "question", lambda *words: asked.append(words[2]))
    window.open_bench(path := coarse_bench(tmp_path, simulation={"speed": 100}))
    bench, place = window.workspace, window.tabs.pages.geometry()
    until(lambda: bench.live.analyst.latest and bench.live.analyst.latest.calibration)
    (tmp_path / "notes.toml").write_text("a = 1")
    for file in (demo[0] / "run.h5", tmp_path / "notes.toml", written(tmp_path / "a.csv", X)):
        window.open_files([file])
    assert not asked
    window.open_files([path])
    assert len(asked) == 1
    assert (window.tabs.bench, window.workspace.name) == (bench, "viewer")
    assert bench.live.repeating
    assert bench.live.analyst.latest.calibration
    assert window.tabs.pages.geometry() == place
    click(window.bench_behind.abort)
    until(lambda: not bench.live.repeating)
    assert window.workspace is bench
    assert not window.bench_behind.isVisible()
    window.tabs.close_tab(2)
    assert [window.tabs.tabText(tab) for tab in range(3)] == ["Start", "Bench", "Viewer"]
    assert window.workspace is bench


def test_figures_and_numbers(tmp_path):
    curves = (
        Curve("_a $1$", X, band(1000, 1)),
        Curve("b", X, band(2000, 1), error=np.full(X.size, 0.01)),
        Curve("c", X[:3], X[:3]),
    )
    plot = Plot("Soils", "Radiance (mW)", curves, descending=True)
    for name in ("a.png", "a.pdf", "a.svg", "a.csv"):
        export(plot, tmp_path / name)
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.width / picture.info["dpi"][0] * 25.4 == pytest.approx(170, abs=0.1)
    assert b"/FontFile2" in (tmp_path / "a.pdf").read_bytes()
    svg = ElementTree.parse(tmp_path / "a.svg").getroot()
    across = {each.text: float(each.get("x", 0)) for each in svg.findall(".//{*}text")}
    assert across["3500"] < across["1500"]
    assert " _a $1$" in across
    headings, first, *_ = csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert headings == [
        "Wavenumber (cm⁻¹)",
        *(f"{name}: Radiance (mW)" for name in ("_a $1$", "b", "b, uncertainty")),
        "Wavenumber (cm⁻¹)",
        "c: Radiance (mW)",
    ]
    assert (first[0], first[3]) == ("600.0", "0.01")
    with pytest.raises(ftirlab.InputError, match=r"\.svg"):
        export(plot, tmp_path / "a.jpg")

    image = ColourMap("Waterfall", np.eye(2), (800, 1200), "Frames ago", "T (K)", (0, 1))
    export(image, tmp_path / "w.svg")
    export(image, tmp_path / "w.csv")
    assert (tmp_path / "w.csv").read_text("utf-8-sig").splitlines()[1:] == ["900,1,0", "1100,0,1"]
    assert "T (K)" in (tmp_path / "w.svg").read_text("utf-8")


def test_help_has_the_manual_and_the_version(window):
    assert ftirlab.__version__ in window.menus.actions()[-1].menu().actions()[-1].text()
    window.menus.show_manual()
    manual = window.menus.manual
    assert "Guided practical" in manual.text.toPlainText()
    manual.follow(QUrl("emissivity.md#why-one-number-misleads"))
    assert manual.text.textCursor().block().text() == "Why one number misleads"
    QTest.keyClicks(manual.search, "eurotherm")
    assert manual.text.textCursor().selectedText().lower() == "eurotherm"
