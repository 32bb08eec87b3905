import json
import re
import shutil
from functools import partial
from pathlib import Path

import pytest
from driving import choose, click, do_step, finish_step, linger, type_into, until
from PyQt6.QtCore import QPoint
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtTest import QTest
from support import bench_file, cli

from ftirlab import Run
from ftirlab.bench.description import BenchDescription
from ftirlab.core.errors import InputError
from ftirlab.core.provenance import Origin
from ftirlab.core.shipped import shipped
from ftirlab.experiment.guide import Guide
from ftirlab.experiment.guide_progress import Progress, Source
from ftirlab.formats.origin import origin_by_content
from ftirlab_gui import widgets
from ftirlab_gui.report_folder import ReportFolder
from ftirlab_gui.tabs import Place


def number(name, text):
    return float(re.search(rf"{name}\s+([-+]?[\d.]+)", text)[1])


def go_to(practical, title):
    practical.steps.list.setCurrentRow([step.title for step in practical.steps.steps].index(title))


def shown(practical, title):
    """The step's line in the list, and what its page says."""
    go_to(practical, title)
    until(lambda: not practical.steps.busy)
    return practical.steps.list.currentItem().text(), practical.steps.page.outcome.toPlainText()


def do(practical, title):
    go_to(practical, title)
    linger(0.02)
    return do_step(practical)


def use(practical, title, name):
    go_to(practical, title)
    choose(practical.choice.file, f"G4_{name}.0.dpt")
    return finish_step(practical)


def save_report(practical, folder, monkeypatch):
    monkeypatch.setattr(widgets, "ask_folder", lambda *_: folder)
    go_to(practical, "Save the report")
    finish_step(practical)
    page = (folder / "report.html").read_text(encoding="utf-8")
    return page, json.loads((folder / "results.json").read_text(encoding="utf-8"))


def leave(window):
    window.tabs.asking = False
    window.go_to_start()
    until(lambda: window.workspace is None)


def test_the_whole_practical_finds_the_answer_key(window, tmp_path, monkeypatch):
    monkeypatch.setattr(widgets, "ask_folder", lambda *_: tmp_path / "report")
    window.start.group.setValue(3)
    window.open_practical_on(bench_file(tmp_path))
    practical, said, places = window.workspace, {}, set()
    steps = practical.steps
    for step in steps.steps:
        said[step.title] = do_step(practical)
        buttons = (steps.go, steps.back, steps.next, steps.list, practical.status.abort)
        shapes = [(each.mapTo(window, QPoint()), each.width()) for each in buttons]
        places.add(tuple((corner.x(), corner.y(), width) for corner, width in shapes))
        assert "Look again" not in said[step.title], step.title
        assert practical.steps.page.plot.plot is not None or step.show == "report"
        assert not window.banner.isVisible()
        practical.steps.next.click()

    assert len(places) == 1
    keys = cli("answer-key", "--groups", 3)["groups"]
    key = keys[2]
    assert len({each["column"] for each in keys}) == 3
    assert cli("answer-key", "--groups", 3, "--seed", 2)["groups"][2]["column"] != key["column"]
    for surface in ("Skin", "Wall"):
        assert number("Temperature", said[surface]) == pytest.approx(
            key["surfaces"][surface.lower()], abs=0.4
        )
    for title in ("Ammonia, skin", "Ammonia, sky"):
        assert number("Mole fraction", said[title]) == pytest.approx(key["mole_fraction"], rel=0.08)
    assert number("fit", said["Compare the methods"]) == pytest.approx(key["column"], rel=0.08)
    assert "Blackbody 5" in said["Check the calibration"]
    assert "Note: Sky is not a blackbody" in said["Sky"]
    sand = said["Sand and a thermal camera"]
    assert number("Surface temperature", sand) == pytest.approx(key["outdoors"]["sand"], abs=1)
    assert number("The camera's error", sand) < -2
    assert "Emissivity view" not in sand + said["Sky"]
    page = (tmp_path / "report/report.html").read_text(encoding="utf-8")
    assert page.index("Planck fit: Skin") < page.index("Source files") < page.index("Noise-equiv")
    assert "<dt>Group</dt><dd>3</dd>\n<dt>Seed</dt><dd>1</dd>" in page
    assert page.count("<td>pointwise</td>") == 1
    assert "They differ because" not in page + said["Compare the methods"]
    assert str(practical.recording) in practical.status.recording.text
    assert cli("info", practical.recording)["frames"] == 15
    assert "not a blackbody" not in sand
    assert window.recent.paths() == [practical.work.path]
    with Run(practical.recording) as run:
        assert run.bench_warnings() == []


def test_the_usual_mistakes_are_caught_and_can_be_mended(window, tmp_path, monkeypatch):
    window.open_practical_on(bench_file(tmp_path, simulation={"full_scale": 1.8, "speed": 100}))
    practical = window.workspace
    assert "Is the detector cooled" in finish_step(practical)
    assert "look again" in practical.steps.list.currentItem().text()
    assert "Look again" not in do_step(practical)
    assert "✓" in practical.steps.list.currentItem().text()

    go_to(practical, "Blackbody 1")
    until(lambda: not practical.steps.go.isEnabled())
    click(practical.prepare)
    assert "had not settled" in finish_step(practical)
    practical.live.bench.context.clock.speed = 2000
    assert "Look again" not in do_step(practical)
    go_to(practical, "Skin")
    assert "needs a calibration" in do_step(practical)
    go_to(practical, "Blackbody 5")
    assert "clipped" in do_step(practical)

    assert "✓" in practical.prepare.text()
    click(practical.status.abort)
    until(lambda: "✓" not in practical.prepare.text() and practical.state == "ready")
    assert not practical.steps.go.isEnabled()

    click(practical.steps.take_out)
    do(practical, "Blackbody 2")
    page, document = save_report(practical, tmp_path / "report", monkeypatch)
    assert not re.search("had not settled|clipped|detector cooled|needs a calibration", page)
    skin = document["results"]["temperature"]["Skin"]["temperature"]["value"]
    assert number("Temperature", shown(practical, "Skin")[1]) == pytest.approx(skin, abs=0.051)

    run = practical.recording
    leave(window)
    window.open_files([run])
    until(lambda: "may differ from the report's" in window.banner.message.text())


def test_a_report_replaces_no_one_elses(tmp_path):
    def saved(work, chosen):
        folder = work.within(chosen, "practical")
        folder.mkdir(exist_ok=True)
        (folder / "report.html").touch()
        return folder

    first, second, third = (ReportFolder() for _ in range(3))
    assert saved(first, tmp_path) == saved(first, tmp_path) == tmp_path
    own = saved(second, tmp_path)
    assert own == saved(second, tmp_path) == saved(second, own) == tmp_path / "practical report"
    assert saved(third, tmp_path) == tmp_path / "practical report 2"


def test_a_practical_on_a_bench_is_resumed(window, tmp_path):
    window.start.group.setValue(5)
    window.open_practical_on(bench_file(tmp_path))
    practical = window.workspace
    for title in ("Cool the detector", "Blackbody 1", "Blackbody 3", "Blackbody 5", "Skin"):
        before = do(practical, title)
    QTest.keyClicks(practical.steps.page.answer, "Skin is cooler.")
    saved = practical.work.path
    leave(window)

    moved = shutil.move(saved.parent, tmp_path / "at home")
    window.open_files([Path(moved, saved.name)])
    practical = window.workspace
    assert practical.steps.step.title == "Wall"
    assert shown(practical, "Skin") == ("8. Skin  ✓", before)
    assert practical.steps.page.answer.toPlainText() == "Skin is cooler."
    wall = number("Temperature", do(practical, "Wall"))
    key = cli("answer-key", "--groups", 5)["groups"][4]
    assert wall == pytest.approx(key["surfaces"]["wall"], abs=0.4)
    run = practical.recording
    leave(window)
    alone = cli("replay", run, "-o", tmp_path / "replayed")["results"]["temperature"]
    assert alone["Wall"]["temperature"]["value"] == pytest.approx(wall, abs=0.051)
    sources = Progress.load(Path(moved, saved.name)).sources
    assert (sources[7].frame, sources[8].frame, sources[8].name) == (4, 3, run.name)


def test_the_practical_from_the_real_files(window, lab):
    window.open_files([lab])
    practical = window.workspace
    use_here = partial(use, practical)
    go_to(practical, "Blackbody 1")
    choose(practical.choice.file, "G4_274_5K_BB.0.dpt")
    assert practical.choice.number.text() == "274.5K"
    type_into(practical.choice.number, "274,5")
    click(practical.steps.go)
    assert "has no unit" in window.banner.message.text()
    for place, name in ((2, "293K_BB"), (1, "274_5K_BB"), (4, "343_07K_BB"), (5, "355_00K_BB")):
        use_here(f"Blackbody {place}", name)
    go_to(practical, "Check the calibration")
    assert "-0.12 K" in finish_step(practical)
    assert number("Temperature", use_here("Wall", "WALL_SURFACE")) == pytest.approx(
        293.12, abs=0.05
    )
    assert "poor thermal contrast" in use_here("Empty cell, skin", "WALL_SURFACE")
    assert "Look again" not in use_here("Empty cell, skin", "STOMACH_EMPTYBUCKET")
    assert number("Mole fraction", use_here("Ammonia, skin", "STOMACH_AMMONIA")) == pytest.approx(
        12700, rel=0.02
    )
    assert practical.choice.number.text() == "0.26 m"
    type_into(practical.choice.number, "13 cm")
    assert number("Mole fraction", finish_step(practical)) == pytest.approx(25400, rel=0.05)


def test_every_step_follows_a_change_and_equals_the_report(window, lab, tmp_path, monkeypatch):
    window.open_files([lab])
    practical = window.workspace
    use(practical, "Blackbody 1", "274_5K_BB")
    use(practical, "Blackbody 5", "355_00K_BB")
    with_two = use(practical, "Skin", "STOMACH")
    assert "Do step 10, 'Empty cell, skin'" in use(practical, "Ammonia, skin", "STOMACH_AMMONIA")
    assert "look again" in shown(practical, "Ammonia, skin")[0]

    assert "also used in step 1," in use(practical, "Blackbody 2", "274_5K_BB")
    assert "also used in step 2," in shown(practical, "Blackbody 1")[1]
    use(practical, "Blackbody 2", "293K_BB")
    use(practical, "Blackbody 4", "343_07K_BB")
    use(practical, "Empty cell, skin", "STOMACH_EMPTYBUCKET")
    page, document = save_report(practical, tmp_path / "report", monkeypatch)
    skin, (line, gas) = shown(practical, "Skin")[1], shown(practical, "Ammonia, skin")
    assert line.endswith("✓")
    results = document["results"]
    as_a_blackbody, room = 303.69, 293.15
    assert number("Temperature", skin) == pytest.approx(
        room + (as_a_blackbody - room) / 0.98, abs=0.06
    )
    assert abs(number("Temperature", skin) - number("Temperature", with_two)) > 0.1
    assert number("Temperature", skin) == pytest.approx(
        results["temperature"]["Skin"]["temperature"]["value"], abs=0.006
    )
    for estimate in re.findall(r"[\d.]+ ± [\d.]+ \S+", skin + gas):
        assert estimate in page
    assert number("Column", gas) == pytest.approx(results["gas"]["column"]["value"], rel=0.005)
    assert "also used" not in page

    for title in ("Blackbody 2", "Blackbody 4"):
        shown(practical, title)
        click(practical.steps.take_out)
    assert shown(practical, "Skin")[1] == with_two
    assert "✓" not in shown(practical, "Save the report")[0]
    for title in ("Blackbody 4", "Blackbody 2"):
        shown(practical, title)
        click(practical.steps.take_out)
    assert shown(practical, "Skin")[1] == skin


def test_a_report_from_files_can_be_marked_and_the_work_resumed(window, lab, tmp_path, monkeypatch):
    folder = shutil.copytree(lab, tmp_path / "ours", copy_function=shutil.copyfile)
    window.open_files([folder])
    practical, opened = window.workspace, []
    use(practical, "Blackbody 1", "274_5K_BB")
    use(practical, "Blackbody 5", "355_00K_BB")
    use(practical, "Wall", "WALL_SURFACE")
    skin = use(practical, "Skin", "STOMACH")
    QTest.keyClicks(practical.steps.page.answer, "Skin < core & <b>so</b>")
    go_to(practical, "Save the report")
    QTest.keyClicks(practical.steps.page.hand_in.names, "Ada, Bo")
    QTest.keyClicks(practical.steps.page.hand_in.group, "4b")
    saved = practical.work.path
    leave(window)

    with (folder / "G4_WALL_SURFACE.0.dpt").open("a") as file:
        file.write("\n")
    window.resume_practical(saved)
    practical = window.workspace
    assert shown(practical, "Skin")[1] == skin
    assert "has changed since it was chosen" in shown(practical, "Wall")[1]
    page, document = save_report(practical, tmp_path / "report", monkeypatch)
    assert "<dd>Ada, Bo</dd>\n<dt>Group</dt><dd>4b</dd>" in page
    assert "<p>Skin &lt; core &amp; &lt;b&gt;so&lt;/b&gt;</p>" in page
    assert "<td>G4_274_5K_BB.0.dpt</td><td>274.5K</td>" in page
    assert "<dt>ε</dt>" in page
    assert document["practical"]["answers"][0]["question"] == "Why is the result below 37 °C?"
    assert "source-lost" in [each["code"] for each in document["notices"]]
    for ours in (tmp_path / "report/report.html", saved):
        assert origin_by_content(shutil.copyfile(ours, tmp_path / ours.name)) is Origin.OURS
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url) or True)
    click(practical.steps.open)
    assert Path(opened[0].toLocalFile()) == tmp_path / "report/report.html"


def test_a_practical_whose_files_are_away_keeps_them_in_mind(window, tmp_path):
    progress, saved = (
        Progress.from_files(Guide.load(), tmp_path / "stick"),
        tmp_path / "a.practical",
    )
    progress.take(0, Source(path=str(tmp_path / "stick/cold.dpt"), typed="2C"))
    progress.save(saved)
    window.open_files([saved])
    line, text = shown(window.workspace, "Blackbody 1")
    assert line.endswith("look again")
    assert "cold.dpt" in text
    assert Progress.load(saved) == progress


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:200], "is damaged"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "newer ftirlab"),
        (lambda text: text.replace('"shown": []', '"shown": [99]'), "does not have"),
    ],
)
def test_a_spoilt_saved_practical_is_refused(tmp_path, change, cause):
    path = tmp_path / "ours.practical"
    progress = Progress.from_files(Guide.load(), tmp_path)
    progress.save(path)
    assert Progress.load(path) == progress
    path.write_text(change(path.read_text()))
    with pytest.raises(InputError, match=cause):
        Progress.load(path)


def test_a_guide_of_the_first_version_asks_the_questions_in_its_texts(open_window, tmp_path):
    window = open_window(guide=Path(__file__).parents[1] / "stored/version_1/guide.toml")
    window.open_practical_from(tmp_path)
    practical = window.workspace
    asked = [step.asks for step in practical.steps.steps if step.asks]
    assert asked == ["Why is the result below 37 °C?", "Which do you believe?"]
    go_to(practical, "Skin")
    QTest.keyClicks(practical.steps.page.answer, "It is cooled by the air.")
    work = practical.work
    work.save()
    assert Progress.load(work.path) == work.progress
    assert list(work.progress.answers.values()) == ["It is cooled by the air."]


def test_every_symbol_of_the_shipped_guide_is_defined():
    guide = Guide.load().file
    assert list(guide.symbols_in(guide.steps[1].equation)) == [
        "B", "\N{GREEK SMALL LETTER NU}", "T", "c<sub>1</sub>", "c<sub>2</sub>"
    ]  # fmt: skip
    equations = " ".join(step.equation for step in guide.steps)
    letters = set(re.findall(r"\b[^\W\d]\b", re.sub("<sub>.*?</sub>", "", equations)))
    assert letters <= guide.symbols_in(equations).keys() == guide.symbols.keys()


def test_optional_steps_are_left_out_where_the_bench_lacks_their_scenes(tmp_path):
    bench = BenchDescription.load(bench_file(tmp_path, selector={"angles": {"wall": 90}}))
    guide = Guide.load()
    assert guide.steps_on(bench) == [step for step in guide.file.steps if not step.optional]
    assert len(guide.steps_on(bench)) == len(guide.file.steps) - 2


def test_a_teachers_own_guide(open_window, tmp_path):
    text = shipped("guides")["ammonia"].read_text(encoding="utf-8")
    (tmp_path / "mine.toml").write_text(
        text.replace("Cool the detector", "Detektor kühlen"), encoding="utf-16"
    )
    window = open_window(guide=tmp_path / "mine.toml")
    click(window.start.buttons["On the simulated bench"])
    assert window.workspace.steps.page.title.text() == "1. Detektor kühlen"
    (tmp_path / "mine.toml").write_text(text.replace("show =", "shows =", 1), encoding="utf-8")
    window.open_practical_from(tmp_path)
    until(lambda: "Did you mean 'show'" in window.banner.message.text())
    assert list(window.tabs.open) == [Place.BENCH]
