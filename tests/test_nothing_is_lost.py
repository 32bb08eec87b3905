"""The one rule for writing, through every command and every public way to save."""

import inspect
import re
import shlex
import shutil
import warnings
from pathlib import Path

import pytest
from every_command import EXAMPLES, carry_out, commands, documents
from support import ROOT, bench_file, cli, cli_error, cli_events, invoke, procedure_file

import ftirlab
from ftirlab.cli.arguments import Target
from ftirlab.core import writing

STORED = ROOT / "tests/stored"
RUN = (STORED / "version_1/run.h5").read_bytes()
OPUS = b"\n\n\xfe\xfe" + bytes(range(200))
NOTES = b"My notes, of which there is no copy.\n"
WRITERS = sorted(
    name
    for name, command in commands().items()
    if any(isinstance(each.type, Target) or "-o" in each.opts for each in command.params)
)


def contents(folder):
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


def put(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def replaceable(folder):
    """What an example wrote, but for the runs and projects, which are inputs the next time."""
    runs = [path for path in folder.rglob("*.h5") if cli("info", path)["kind"] == "run"]
    return [
        name for name in contents(folder) if folder / name not in runs and name.name != "roll.toml"
    ]


def test_the_writers_are_found():
    assert {"simulate", "roll digitize", "reference fetch", "doctor"} < set(WRITERS)
    assert all(re.search("-o |--wire-log", EXAMPLES[name]) for name in WRITERS)


@pytest.mark.parametrize("name", WRITERS)
def test_a_strangers_file_is_kept_beside_the_result(examples, name):
    written, _ = examples(name)
    folder = written.with_name(f"{name}, strangers")
    theirs = {each: NOTES + str(each).encode() for each in replaceable(written)}
    put(folder, theirs)
    result = carry_out(name, folder)
    assert result.exit_code == 0, result.output
    after = contents(folder)
    assert set(theirs.values()) <= set(after.values())
    moved = [each for each in theirs if after[each] != theirs[each]]
    codes = [notice["code"] for notice in documents(result)[-1]["notices"]]
    assert codes.count("file-kept") == len(moved)
    assert moved == list(theirs) or name == "roll scan"  # which takes the next free number


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("content", [RUN, OPUS], ids=["run", "opus"])
def test_a_run_or_an_instruments_file_is_refused(examples, name, content):
    written, _ = examples(name)
    folder = written.with_name(f"{name}, {len(content)}")
    theirs = dict.fromkeys(contents(written), content)
    put(folder, theirs)
    inputs = contents(written.with_name("in"))
    assert carry_out(name, folder).exit_code != 0
    assert contents(folder) == theirs
    assert contents(written.with_name("in")) == inputs


@pytest.mark.parametrize("name", [name for name in WRITERS if "-o out." in EXAMPLES[name]])
def test_no_input_can_be_the_output(examples, name):
    home, words = examples(name)[0].parent, shlex.split(EXAMPLES[name])
    before, place = contents(home / "in"), words.index("-o") + 1
    for path in (word.partition("=")[0] for word in words if word.startswith("../in/")):
        result = carry_out(
            name, home / "input as output", [*words[:place], path, *words[place + 1 :]]
        )
        assert "is also an input" in result.stderr
    assert contents(home / "in") == before


@pytest.mark.parametrize("name", sorted(set(WRITERS) - {"roll scan", "demo", "roll validate"}))
def test_our_own_output_is_replaced_also_where_it_was_moved(examples, name):
    written, _ = examples(name)
    folder = written.with_name(f"{name}, moved")
    files = contents(written)
    put(folder, {each: files[each] for each in replaceable(written) if each.name != "wire.txt"})
    assert carry_out(name, folder).exit_code == 0
    assert contents(folder).keys() == files.keys()


@pytest.mark.parametrize(
    "made", sorted((STORED / "outputs_of_0.1.0").iterdir()), ids=lambda p: p.name
)
def test_the_output_of_the_first_release_is_replaced_unless_it_was_changed(examples, made):
    name = made.name.replace("_", " ")
    home, old = examples(name)[0].parent, contents(made)
    put(home / f"{name}, old", old)
    assert carry_out(name, home / f"{name}, old").exit_code == 0
    assert not list((home / f"{name}, old").rglob("*.kept-*"))
    texts = {each: content for each, content in old.items() if each.suffix not in (".h5", ".nc")}
    changed = {each: content + NOTES for each, content in texts.items()}
    put(home / f"{name}, changed", changed)
    assert carry_out(name, home / f"{name}, changed").exit_code == 0
    assert set(changed.values()) <= set(contents(home / f"{name}, changed").values())


@pytest.mark.parametrize("moved", [False, True])
def test_one_changed_digit_makes_a_result_the_users(tmp_path, moved):
    cli("replay", STORED / "version_1/run.h5", "-o", folder := tmp_path / "first")
    folder = folder.rename(tmp_path / "second") if moved else folder
    names = ("results.csv", "report.html", "radiance/wall.csv")
    changed = {name: (folder / name).read_bytes().replace(b"290.", b"291.", 1) for name in names}
    put(folder, changed)
    assert len(cli("replay", STORED / "version_1/run.h5", "-o", folder)["warnings"]) > len(names)
    assert set(changed.values()) <= set(contents(folder).values())


def public_ways_to_save():
    for name in ftirlab.__all__:
        thing = getattr(ftirlab, name)
        if inspect.isclass(thing) and hasattr(thing, "save"):
            yield f"{name}.save"
        elif inspect.isfunction(thing) and re.match("write|save|digitize", name):
            yield name
    yield "write_report"


def saver(name, inputs):
    """A function that saves into a folder, and the file that it writes there."""
    run = STORED / "version_1/run.h5"
    return {
        "Calibration.save": (
            lambda to: ftirlab.Calibration.load(inputs / "cal.h5").save(to / "a.h5"),
            "a.h5",
        ),
        "CleaningModel.save": (
            lambda to: ftirlab.CleaningModel.load(inputs / "model.h5").save(to / "a.h5"),
            "a.h5",
        ),
        "RollProject.save": (ftirlab.RollProject(title="Mine").save, "roll.toml"),
        "digitize_roll": (
            lambda to: ftirlab.digitize_roll(ftirlab.RollProject.load(inputs / "roll"), to),
            "trace.csv",
        ),
        "write": (
            lambda to: ftirlab.write(to / "a.csv", ftirlab.read(inputs / "wall.dpt")),
            "a.csv",
        ),
        "write_report": (lambda to: ftirlab.replay(run).write_report(to), "results.csv"),
    }[name]


@pytest.mark.parametrize("name", list(public_ways_to_save()))
def test_saving_from_python_loses_nothing(examples, tmp_path, name):
    save, file = saver(name, examples("info")[0].with_name("in"))
    put(tmp_path / "run", {file: RUN})
    with pytest.raises(ftirlab.InputError, match="is a run"):
        save(tmp_path / "run")
    assert (tmp_path / "run" / file).read_bytes() == RUN
    put(tmp_path / "notes", {file: NOTES})
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        returned = save(tmp_path / "notes")
        save(tmp_path / "notes")
    said = returned if name == "write" else [str(each.message) for each in told]
    assert len([text for text in said if "It is kept as" in text]) == 1
    assert list(contents(tmp_path / "notes").values()).count(NOTES) == 1


def test_inputs_within_the_output_folder_are_refused(examples, tmp_path, monkeypatch):
    inputs = examples("analyze")[0].with_name("in")
    shutil.copytree(inputs.with_name("analyze") / "out", tmp_path, dirs_exist_ok=True)
    shutil.copy(inputs / "roll.png", tmp_path / "overlay.png")
    saved = (inputs / "cal.h5").as_posix()
    (tmp_path / "again.toml").write_text(
        f'surfaces.wall = "radiance/wall.csv"\nanalysis.calibration.file = "{saved}"', "utf-8"
    )
    (tmp_path / "radiance/wall.csv").unlink()
    cli("convert", inputs / "wall.dpt", "-o", tmp_path / "radiance/wall.csv")
    monkeypatch.chdir(tmp_path)
    before = contents(tmp_path)
    assert "also an input" in cli_error("analyze", "again.toml", "-o", ".")
    with pytest.raises(ftirlab.InputError, match="also an input"):
        ftirlab.analyze("again.toml").write_report(".")
    assert "also an input" in cli_error(
        "roll", "digitize", "overlay.png", "--range", "2893:2920", "-o", "."
    )
    assert contents(tmp_path) == before


def test_recovering_leaves_a_file_of_its_old_working_name(tmp_path):
    unclosed = RUN[:11] + b"\x05" + RUN[12:]
    put(tmp_path, {"run.h5": unclosed, "run.h5.new": NOTES})
    assert cli("recover", tmp_path / "run.h5")["frames"] == 3
    assert {unclosed, NOTES} < set(contents(tmp_path).values())


def test_a_run_that_fails_leaves_the_earlier_report(tmp_path):
    cli("replay", STORED / "version_1/run.h5", "-o", tmp_path / "report")
    good = contents(tmp_path / "report")
    steps = procedure_file(
        tmp_path,
        {"do": "set", "blackbody": "hot", "temperature": "80C"},
        {"do": "wait", "blackbody": "hot", "timeout": "61s"},
    )
    options = ("--bench", bench_file(tmp_path), "-o", tmp_path / "run.h5")
    cli_events("run", steps, *options, "--report", tmp_path / "report", exit_code=1)
    assert "no results" in cli_error("replay", tmp_path / "run.h5", "-o", tmp_path / "report")
    assert contents(tmp_path / "report") == good


@pytest.mark.parametrize("change", ["temperature.range=8:12", "transform.resolution=0.01"])
def test_a_batch_with_an_impossible_setting_fails_and_leaves_its_results(tmp_path, change):
    put(tmp_path, {"a.h5": RUN, "b.h5": RUN})
    batch = ("replay", tmp_path / "?.h5", "-o", tmp_path / "all", "--workers", 1)
    cli(*batch)
    good = contents(tmp_path)
    assert invoke(*batch, "--set", change).exit_code == 1
    assert contents(tmp_path) == good


def test_a_write_that_fails_half_way_is_taken_back(tmp_path, monkeypatch):
    cli("replay", STORED / "version_1/run.h5", "-o", tmp_path)
    (tmp_path / "report.html").write_bytes(NOTES)
    before, replace = contents(tmp_path), Path.replace

    def held_open(source, target):
        if source.name == "results.csv":
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held_open)
    monkeypatch.setattr(writing, "_PAUSES_FOR_AN_OPEN_FILE", ())
    again = ("replay", STORED / "version_1/run.h5", "--set", "temperature.emissivity=0.5")
    assert "another program" in cli_error(*again, "-o", tmp_path)
    assert contents(tmp_path) == before


def test_a_link_in_a_roll_folder_is_not_published(examples, tmp_path):
    shutil.copytree(examples("info")[0].with_name("in") / "roll", tmp_path / "rolls/theirs")
    (tmp_path / "private.txt").write_bytes(NOTES)
    try:
        (tmp_path / "rolls/theirs/sun.csv").symlink_to(tmp_path / "private.txt")
    except OSError:
        pytest.skip("This account may not make links.")
    (broken,) = cli("roll", "catalog", tmp_path / "rolls", "-o", tmp_path / "web")["broken"]
    assert "is a link" in broken["reason"]
    assert NOTES not in contents(tmp_path / "web").values()


def test_a_file_that_trips_a_parser_is_kept(tmp_path):
    theirs = b"quantity,of,value,uncertainty,unit,remark\n" + b"x" * 200_000 + b"\n"
    put(tmp_path, {"a.csv": theirs})
    with writing.guarded(tell=(told := []).append):
        writing.write_text(tmp_path / "a.csv", "new")
    assert [notice.code for notice in told] == ["file-kept"]
    assert (tmp_path / "a.kept-1.csv").read_bytes() == theirs


def test_a_failed_part_of_a_larger_piece_of_work_leaves_nothing(tmp_path):
    @writing.together()
    def half_a_result():
        writing.write_text(tmp_path / "half.txt", "half")
        raise ftirlab.InputError("The other half failed.")

    with writing.together():
        writing.write_text(tmp_path / "whole.txt", "whole")
        with pytest.raises(ftirlab.InputError):
            half_a_result()
    assert contents(tmp_path) == {Path("whole.txt"): b"whole"}


def test_an_input_is_known_by_another_name_without_a_look_at_all_the_others(tmp_path, monkeypatch):
    put(tmp_path, {f"{number}.txt": NOTES for number in range(100)})
    inputs, looks, stat = list(tmp_path.iterdir()), [], Path.stat
    (tmp_path / "link.txt").hardlink_to(inputs[-1])
    (tmp_path / "other.txt").touch()
    with writing.guarded(inputs):
        with pytest.raises(ftirlab.InputError, match="also an input"):
            writing.require_replaceable(tmp_path / "link.txt")
        monkeypatch.setattr(
            Path, "stat", lambda path, **how: looks.append(path) or stat(path, **how)
        )
        writing.require_replaceable(tmp_path / "other.txt")
    assert not set(looks) & set(inputs)
