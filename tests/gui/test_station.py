import lab_chart
import numpy as np
import pytest
from driving import choose, click, linger, type_into, until
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtTest import QTest
from support import cli

from ftirlab.display.roll_pictures import Area
from ftirlab.rolls.overlay import write_png
from ftirlab.rolls.project import EDITS, RollProject
from ftirlab.rolls.references import built_in_reference
from ftirlab.rolls.trace import Flag
from ftirlab_gui import widgets
from ftirlab_simulators.paper_roll import PaperRoll


def settle(workspace):
    until(lambda: workspace.station.idle and workspace.station.events.empty(), timeout=200)
    return workspace.station.state


def use(workspace, tool, *places):
    """Real mouse clicks, each with the view zoomed to its place."""
    click(workspace.buttons[tool])
    view = workspace.roll
    for column, row in places:
        view.show_place(Area(column + 20, column + 20, row, row))
        linger(0.05)
        point = view.mapFromScene(view.panel.vb.mapViewToScene(QPointF(column, row)))
        QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=point)
    return settle(workspace)


@pytest.fixture
def dropped(window, tmp_path):
    truth = built_in_reference(2894, 2921).crop((2894, 2921))
    roll = PaperRoll(truth.wavenumber, truth.values, per_pixel=0.009, height=1400, pen=7)
    write_png(tmp_path / "roll.png", roll.read(0, roll.width))
    window.open_files([tmp_path / "roll.png"])
    settle(window.workspace)
    return window.workspace, roll


def test_from_a_dropped_image_through_every_edit_to_the_export(window, dropped):
    workspace, roll = dropped
    assert "rough range" in workspace.findings.text
    type_into(workspace.form.fields["record", "start"], "1951-10-12 14:55")
    assert "with its zone" in window.banner.message.text()
    type_into(workspace.form.fields["reference", "range"], "2893:2920")
    assert settle(workspace).result.axis
    assert workspace.form.fields["record", "start"].text() == "1951-10-12 14:55"  # to be corrected
    type_into(workspace.form.fields["record", "title"], "1951")
    assert settle(workspace).project.title == "1951"
    assert workspace.status.text.startswith("Calibrated")
    until(lambda: workspace.roll.image.image is not None)

    ink = use(workspace, "Ink", (3200, roll.zero_row)).project.ink
    assert ink == pytest.approx((244, 86, 86), abs=25)
    mask = use(workspace, "Mask", (700, 1000), (600, 900)).project.masks[0]
    assert mask == pytest.approx((600, 900, 700, 1000), abs=6)
    trace = use(workspace, "Correct", (1000, 300), (1040, 300)).result.trace
    assert (trace.flag == Flag.EDITED).sum() == pytest.approx(40, abs=8)
    click(workspace.buttons["Undo"])
    assert not (settle(workspace).result.trace.flag == Flag.EDITED).any()

    deepest = int(trace.row[:2900].argmax())
    click(workspace.buttons["Pair"])
    wanted, plot = roll.wavenumber_at(deepest), workspace.spectrum
    point = plot.canvas.mapFromScene(plot.main.vb.mapViewToScene(QPointF(wanted + 0.1, 0.5)))
    QTest.mouseClick(plot.canvas.viewport(), Qt.MouseButton.LeftButton, pos=point)
    assert float(workspace.tools.wavenumber.text()) == pytest.approx(wanted, abs=0.02)
    state = use(workspace, "Pair", (deepest + 12, 700))
    assert state.project.pairs[0][0] == pytest.approx(deepest, abs=2)
    assert any(line.picked for line in state.result.axis.lines)
    assert use(workspace, "Remove", (deepest, 100)).project.pairs == ()

    folder = workspace.station.folder
    assert not (folder / "spectrum.csv").exists()
    click(workspace.buttons["Export results"])
    assert RollProject.load(folder) == settle(workspace).project
    first = (folder / "spectrum.csv").read_bytes()
    use(workspace, "Trace", (1040, 300), (1000, 300))
    exported = (folder / "spectrum.csv").read_bytes()
    assert (exported != first, "are current" in workspace.results.text) == (True, True)
    type_into(workspace.form.fields["reference", "range"], "2700:2727")
    assert settle(workspace).result.axis is None
    assert "out of date" in workspace.results.text
    assert (folder / "spectrum.csv").read_bytes() == exported
    click(workspace.buttons["Undo"])
    settle(workspace)
    assert "are current" in workspace.results.text
    cli("roll", "digitize", folder)
    assert (folder / "spectrum.csv").read_bytes() == exported


def test_jumping_to_a_gap(dropped):
    workspace, roll = dropped
    workspace.station.append("masks", (1500, 0, 1560, roll.height))
    settle(workspace)
    for _ in workspace.places.doubts:
        click(workspace.buttons["Next doubt"])
        left, right = workspace.roll.panel.vb.viewRange()[0]
        if abs((left + right) / 2 - 1530) < 30:
            return
    pytest.fail("The view never came to the gap.")


def test_tracing_a_faded_roll_by_hand_and_saving_its_picture(window, tmp_path, monkeypatch):
    write_png(tmp_path / "faded.png", np.full((600, 1500, 3), 240, np.uint8))
    window.open_files([tmp_path / "faded.png"])
    workspace = window.workspace
    assert settle(workspace).result is None
    assert "choose Trace" in workspace.findings.text
    use(workspace, "Zero", (700, 550))
    trace = use(workspace, "Trace", (1400, 100), (100, 100), (700, 400)).result.trace
    assert np.interp([400, 700], trace.column, trace.row) == pytest.approx([250, 400], abs=8)
    (turn := workspace.form.fields["sheet", "upside_down"]).click()
    assert "Clear the edits" in window.banner.message.text()
    assert not turn.isChecked()
    click(workspace.places.flags[Flag.EDITED])
    assert workspace.advice.text() == "Edited, 1 of 1. This was drawn by hand."

    monkeypatch.setattr(widgets, "ask_new_file", lambda *_: tmp_path / "figure.svg")
    click(workspace.buttons["Export…"])
    until((tmp_path / "figure.svg").exists)
    figure = (tmp_path / "figure.svg").read_text("utf-8")
    assert ("<image" in figure, "Edited" in figure) == (True, True)
    assert len(use(workspace, "Remove", (690, 390)).project.points) == 2


def click_with_the_whole_chart_in_view(workspace, column, row, miss=(2, -2)):
    view = workspace.roll
    point = view.mapFromScene(view.panel.vb.mapViewToScene(QPointF(column, row)))
    QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=point + QPoint(*miss))
    return settle(workspace)


def test_a_printed_chart_by_careless_clicks(window, tmp_path):
    window.open_files([lab_chart.draw_chart(tmp_path / "chart.png")])
    workspace = window.workspace
    settle(workspace)

    def give_tick(at, typed):
        QTest.keyClicks(workspace.tools.wavenumber, typed)
        return click_with_the_whole_chart_in_view(workspace, lab_chart.column_of(at), 900)

    click(workspace.buttons["Tick"])
    assert give_tick(4000, "").project.ticks == ()
    assert "First type" in window.banner.message.text()
    for value in (4000, 3500, 3000, 2000, 1600, 1200, 400):
        give_tick(value, "3100" if value == 3000 else str(value))
    assert not window.banner.isVisible()
    assert "=3100 does not fit" in workspace.findings.text
    columns, values = np.transpose(give_tick(3000, "3000").project.ticks)
    assert columns == pytest.approx(lab_chart.column_of(values), abs=0.7)

    click(workspace.buttons["100 %"])
    assert click_with_the_whole_chart_in_view(workspace, 500, 1030).result is None
    assert "must lie above the zero level" in workspace.findings.text
    click_with_the_whole_chart_in_view(workspace, 300, lab_chart.FULL_ROW)
    click(workspace.buttons["Zero"])
    result = click_with_the_whole_chart_in_view(workspace, 300, lab_chart.ZERO_ROW).result
    plot = workspace.spectrum.plot
    x, y = plot.curves[0].x, plot.curves[0].y
    assert (plot.y_label, plot.descending) == ("Transmittance", True)
    assert np.abs(lab_chart.band_errors(x, y)).max() < 1
    assert np.median(np.abs(y - lab_chart.transmittance(x))) < 0.002
    assert plot.residual.y.tolist() == result.columns()["wavenumber_uncertainty"].tolist()

    choose(workspace.form.fields["axis", "tick_unit"], "um")
    assert settle(workspace).result.axis is None
    assert "If they are in cm-1" in workspace.findings.text
    click(workspace.buttons["Tick"])
    assert workspace.tools.wavenumber.placeholderText() == "µm"
    QTest.keyClick(workspace.tools.wavenumber, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    until(lambda: workspace.station.project.tick_unit == "cm-1", timeout=5)
    assert settle(workspace).result.axis


def test_the_form_has_every_key_that_is_typed_and_shows_it_as_typed(window, tmp_path):
    typed = {
        ("record", "start"): "1951-10-12 15:55:00 +0100",
        ("record", "site"): "Jungfraujoch",
        ("record", "temperature"): "-5C",
        ("record", "humidity"): "40",
        ("trace", "ink"): "102030",
    }
    window.open_station(tmp_path)
    form = window.workspace.form
    not_typed = {*EDITS, "tiles", "edited_on", "analysis"}
    assert {key for _, key in form.fields} == RollProject.model_fields.keys() - not_typed
    for place, text in typed.items():
        type_into(form.fields[place], text)
    project = settle(window.workspace).project
    assert (project.ink, project.temperature, project.site.altitude) == ((16, 32, 48), 268.15, 3580)
    assert {place: form.fields[place].text() for place in typed} == typed


def test_scanning_from_the_start_page(window):
    click(window.start.buttons["Simulated scanner"])
    workspace = window.workspace
    click(workspace.buttons["Scan the next tile"])
    assert settle(workspace).sheet
    assert workspace.tiles.text() == "1 tile"
    assert "sharp" in window.banner.message.text()
    folder = workspace.station.folder
    window.go_to_start()
    window.open_files([folder])
    assert settle(window.workspace).result


def test_a_scan_that_never_comes_can_be_cancelled(window, tmp_path):
    window.open_station(tmp_path / "roll", str(tmp_path))
    workspace = window.workspace
    linger(0.05)
    places = [each.mapTo(window, QPoint()) for each in workspace.buttons.values()]
    for _ in range(2):
        click(workspace.buttons["Scan the next tile"])
        until(lambda: "Waiting" in workspace.status.text)
        assert [each.mapTo(window, QPoint()) for each in workspace.buttons.values()] == places
        click(workspace.buttons["Cancel the scan"])
        assert settle(workspace).project.tiles == ()
    assert not window.banner.isVisible()
