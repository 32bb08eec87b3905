import hashlib
import re
from importlib.metadata import EntryPoint

import pytest
from driving import choose, click, type_into, until
from PyQt6.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent
from support import GRID, ROOT, blackbody_views, planck, raw, save

from ftirlab import calibrate, replay
from ftirlab.core.plugins import registered
from ftirlab_gui import widgets


def drop(window, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    window.dropEvent(
        QDropEvent(
            QPointF(),
            Qt.DropAction.CopyAction,
            data,
            Qt.MouseButton.LeftButton,
            Qt.KeyboardModifier.NoModifier,
        )
    )
    return window.workspace


def reading(label):
    return float(re.search(r"([\d.]+) ±", label.text())[1])


def at(workspace, name):
    until(lambda: workspace.results.numbers.text().startswith(f"{name}:") and workspace.player.idle)


def test_scrubbing_and_changed_settings_beside_the_recorded(window, demo, tmp_path, monkeypatch):
    path, recorded = demo[0] / "run.h5", demo[1]["results"]
    before = hashlib.sha256(path.read_bytes()).digest()
    workspace = drop(window, path)
    until(lambda: workspace.slider.maximum() == 14)
    assert "SIMULATED" in workspace.facts.text
    workspace.slider.setValue(14)
    at(workspace, "sky, ammonia")
    assert reading(workspace.results.numbers) == round(
        recorded["gas"]["samples"]["sky, ammonia"]["mole_fraction"]["value"]
    )
    workspace.slider.setValue(7)
    click(workspace.forward)
    at(workspace, "ice pack")
    as_recorded = recorded["temperature"]["ice pack"]["temperature"]["value"]
    assert reading(workspace.results.numbers) == pytest.approx(as_recorded, abs=0.006)

    click(workspace.settings)
    type_into(workspace.views.form.fields["temperature", "emissivity"], "1")
    workspace.views.form.groups["gas"].clicked.emit(False)
    until(
        lambda: (
            workspace.results.recorded.text()
            and "gas" in workspace.player.changes
            and workspace.player.idle
        )
    )
    changed = replay(path, workspace.player.changes).results["temperature"]["ice pack"][
        "temperature"
    ]["value"]
    assert changed > as_recorded + 1
    assert reading(workspace.results.numbers) == pytest.approx(changed, abs=0.006)
    assert reading(workspace.results.recorded) == pytest.approx(as_recorded, abs=0.006)
    assert "As recorded" in workspace.views.plots["temperature"].legend.text()

    monkeypatch.setattr(widgets, "ask_folder", lambda *_: tmp_path / "report")
    click(workspace.export)
    until(lambda: "Saved" in window.banner.message.text())
    assert f"ice pack,{changed:.8g}" in (tmp_path / "report/results.csv").read_text(
        encoding="utf-8"
    )
    click(workspace.reset)
    until(lambda: not workspace.results.recorded.text())
    assert hashlib.sha256(path.read_bytes()).digest() == before


@pytest.fixture
def spectra(tmp_path):
    calibrate(blackbody_views((280, 315, 350))).save(tmp_path / "cal.h5")
    return [
        tmp_path / "cal.h5",
        *(save(tmp_path / f"{k}.dpt", raw(planck(GRID, k))) for k in (300, 305, 310)),
    ]


def test_dropped_spectra_play_with_their_calibration(window, spectra):
    workspace = drop(window, *spectra)
    at(workspace, "300.dpt")
    choose(workspace.speed, "10 frames/s")
    click(workspace.play)
    at(workspace, "310.dpt")
    assert not workspace.play.isChecked()
    assert workspace.views.plots["trend temperature"].plot.curves[0].y == pytest.approx(
        [300, 305, 310], abs=0.01
    )


def test_a_bad_file_is_an_error_in_words_and_the_window_lives_on(window, tmp_path, spectra):
    (tmp_path / "bad.0").write_bytes(b"\n\n\xfe\xfe" + bytes(9))
    drop(window, tmp_path / "bad.0")
    until(lambda: "cut off" in window.banner.message.text())
    at(drop(window, *spectra), "300.dpt")
    assert not window.banner.isVisible()


def test_a_new_stage_gets_its_form_and_its_trend_with_no_code(
    window, spectra, tmp_path, monkeypatch
):
    example = re.search(
        r"# band_mean\.py\n(.*?)```",
        (ROOT / "docs/extending.md").read_text(encoding="utf-8"),
        re.DOTALL,
    )
    (tmp_path / "band_mean.py").write_text(example[1], encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(
        registered("stages"),
        "band_mean",
        EntryPoint("band_mean", "band_mean:BandMean", "ftirlab.stages"),
    )
    workspace = drop(window, *spectra)
    at(workspace, "300.dpt")
    type_into(workspace.views.form.fields["band_mean", "centre"], "900,5")
    expected = planck(900.5, 300)
    until(
        lambda: (
            workspace.views.plots["trend band_mean"].plot.curves[0].y[0]
            == pytest.approx(expected, rel=1e-3)
        )
    )
