"""The commands and the code in the docs are run, and its tables are compared with the product."""

import re
import shlex
import sys
from contextlib import closing
from importlib.metadata import EntryPoint

import numpy as np
import pytest
from support import ROOT, bench_file, invoke, make_bench, save, simulated

import ftirlab
from ftirlab.bench.contract import BlackbodyContract, SpectrometerContract
from ftirlab.core.plugins import load_plugin, registered
from ftirlab.pipeline.settings import stage_classes
from ftirlab_simulators.simulator import BlackbodySimulator


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name):
    return re.findall(r"```(\w+)\n(.*?)```", page(name), re.DOTALL)


def follow(name, folder):
    for language, text in blocks(name):
        if named := re.match(r"# (\w+\.py)\n", text):
            (folder / named[1]).write_text(text)
        elif language == "python":
            exec(text, {})
        elif language == "toml":
            (folder / "practical.toml").write_text(text)
        for line in text.splitlines() if language == "sh" else ():
            result = invoke(*shlex.split(line)[1:])
            assert result.exit_code == 0, f"{line}\n{result.output}"


@pytest.fixture
def exports(tmp_path, monkeypatch):
    """A folder of spectra, as a student would bring from a bench."""
    monkeypatch.chdir(tmp_path)
    with make_bench(bench_file(tmp_path)) as bench:
        world = bench.simulation.world

        def export(name, scene):
            bench.selector.select(scene)
            scan = bench.spectrometer.acquire(name)
            ftirlab.write(tmp_path / f"{name}.nc", scan)
            save(tmp_path / f"{name}.dpt", ftirlab.transform(scan))

        for name, kelvin in (("cold", 275.15), ("warm", 313.15), ("hot", 353.15)):
            world.blackbodies["hot"].command(kelvin, enabled=True)
            world.clock.sleep(2000)
            export(name, "hot")
        for name in ("wall", "skin", "sand", "plate"):
            export(name, name)
        for name, action in (("empty", "insert-cell"), ("ammonia", "fill-cell")):
            world.operate(action)
            export(f"skin_{name}", "skin")
    return tmp_path


@pytest.mark.parametrize(
    "names",
    [
        ("practical.md", "python.md", "channeling.md"),
        ("emissivity.md",),
        ("bench.md", "application.md"),
        ("replay.md", "stored.md", "formats.md", "references.md"),
    ],
)
def test_walk_throughs(exports, names):
    before = set(exports.iterdir())
    for name in names:
        follow(name, exports)
    assert set(exports.iterdir()) > before


def test_the_scanner_walk_through(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("scanner.md", tmp_path)
    assert {"spectrum.csv", "spectrum.sfit4.txt"} < {path.name for path in tmp_path.glob("*/*")}
    assert (tmp_path / "archive" / "index.html").exists()
    keys = ftirlab.RollProject.model_fields
    assert [key for key in keys if f"`{key}`" not in page("scanner.md")] == []


def test_the_cleaning_walk_throughs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("airs.md", tmp_path)
    follow("cleaning.md", tmp_path)
    assert (tmp_path / "l1c" / "plume.l1c.png").exists()
    assert np.load(tmp_path / "cleaned.npz")["reason"].any()


class OvenSimulator(BlackbodySimulator):
    terminator = b"\n"

    def answer(self, request):
        command, _, value = request.decode().partition(" ")
        if command in ("SET", "OFF"):
            self.blackbody.command(float(value) if value else None, enabled=command == "SET")
        return f"{'oven' if command == 'ID?' else self.blackbody.reading()}\n".encode()


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    follow("extending.md", tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    def register(group, name, target):
        monkeypatch.setitem(registered(group), name, EntryPoint(name, target, f"ftirlab.{group}"))

    return register


class TestTheDriverInTheDocs(BlackbodyContract):
    @pytest.fixture
    def device(self, tmp_path, plug_in, monkeypatch):
        monkeypatch.setitem(sys.modules, "oven_simulator", type(sys)("oven_simulator"))
        sys.modules["oven_simulator"].Simulator = OvenSimulator
        plug_in("drivers", "oven", "oven:Oven")
        plug_in("simulators", "oven", "oven_simulator:Simulator")
        with simulated(tmp_path, hot={"driver": "oven", "port": "COM3"}) as (bench, _):
            yield bench.devices["hot"]


class TestTheSpectrometerInTheDocs(SpectrometerContract):
    @pytest.fixture
    def bench(self, tmp_path, plug_in):
        plug_in("drivers", "sweeper", "sweeper:Sweeper")
        plug_in("simulators", "sweeper", "sweeper_simulator:SweeperSimulator")
        return bench_file(tmp_path, spectrometer={"driver": "sweeper", "port": "COM9"})

    @pytest.fixture
    def device(self, bench):
        with closing(make_bench(bench)) as made:
            yield made.spectrometer

    def test_its_axis_is_right(self, bench):
        with ftirlab.open_bench(bench) as lab:
            lab.set("hot", "60C")
            lab.wait("hot")
            cold, hot, sky = (lab.acquire(scene) for scene in ("cold", "hot", "sky"))
        calibration = ftirlab.calibrate([(each.data, each.blackbody) for each in (cold, hot)])
        window = calibration.apply(sky.data).crop((950, 1100))
        assert window.wavenumber[window.values.argmax()] == pytest.approx(1042, abs=25)  # ozone


def test_the_stage_in_the_docs(plug_in):
    plug_in("stages", "band_mean", "band_mean:BandMean")
    x = np.arange(900.0, 1100)
    frame = ftirlab.Frame(ftirlab.Spectrum(x, x, ftirlab.RADIANCE, noise=x * 0 + 1), "ramp")
    (outcome,) = ftirlab.Pipeline({"band_mean": {"centre": 1000}}).process(frame)
    assert outcome.readings["band_mean"].value == 1000


def test_the_stage_in_the_docs_that_takes_batches(plug_in):
    plug_in("stages", "band_mean", "band_means:BandMeans")
    x, noise = np.arange(900.0, 1100), np.random.default_rng(0).random((5, 200))
    frames = [
        ftirlab.Frame(ftirlab.Spectrum(x, x + n, ftirlab.RADIANCE, noise=n), "a") for n in noise
    ]
    singly = [ftirlab.Pipeline().process(frame)[0].readings["band_mean"] for frame in frames]
    pipeline = ftirlab.Pipeline()
    pipeline.stages["band_mean"].process = None  # so that only the batch can give a result
    assert [each.readings["band_mean"] for (each,) in pipeline.process_all(frames)] == singly


def test_every_public_name_and_setting_is_documented():
    names = {name for name in ftirlab.__all__ if not name.startswith("_")}
    assert {name for name in names if f"`{name}`" not in page("python.md")} == set()
    assert names - set(re.findall(r"\w+", page("reference.rst"))) == set()
    assert all(getattr(ftirlab, name) is not None for name in names)
    keys = {
        f"{name}.{key}"
        for name, stage in stage_classes().items()
        for key in stage.settings_model.model_fields
    }
    assert {
        key for key in keys if f"`{key}`" not in page("configuration.md") and "enabled" not in key
    } == set()
    of_drivers = {
        key
        for name in registered("drivers")
        for key in (name, *load_plugin("drivers", name).settings_model.model_fields)
    }
    assert {key for key in of_drivers if f"`{key}`" not in page("instruments.md")} == set()


def test_links_lead_somewhere():
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", path.read_text(encoding="utf-8")):
            assert (path.parent / target).exists(), f"{path.name}: {target}"
