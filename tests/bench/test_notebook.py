import subprocess
import sys

import pytest
from serving import served
from support import coarse_bench, posix_only, simulated

import ftirlab
from ftirlab import DeviceError, InputError, Run


def test_a_bench_is_worked_within_its_limits_recorded_and_left_safe(tmp_path):
    with ftirlab.open_bench(coarse_bench(tmp_path), record=tmp_path / "run.h5") as lab:
        world = lab._bench.simulation.world
        with pytest.raises(InputError, match="outside the limits"):
            lab.set("hot", "500C")
        for name, temperature in (("cold", "10C"), ("hot", "60C")):
            lab.set(name, temperature)
            lab.wait(name)
            lab.acquire(name)
        assert lab.temperatures()["hot"] == pytest.approx(333.15, abs=0.2)
        lab.acquire("wall", emissivity=0.93)
    found = lab.analysis.results["temperature"]["wall"]["temperature"]["value"]
    assert found == pytest.approx(world.surfaces["wall"], abs=1)
    assert all(each.is_safe for each in world.blackbodies.values())
    with Run(tmp_path / "run.h5") as run:
        assert [frame.scene for frame in run] == ["cold", "hot", "wall"]
    with pytest.raises(InputError, match="closed"):
        lab.set("hot", "60C")


def test_an_interrupted_cell_makes_the_bench_safe_and_the_next_one_works(tmp_path, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    with ftirlab.open_bench(coarse_bench(tmp_path)) as lab:
        hot = lab._bench.simulation.world.blackbodies["hot"]
        lab.set("hot", "60C")
        monkeypatch.setattr(lab._bench.blackbodies["hot"], "read", interrupt)
        with pytest.raises(KeyboardInterrupt):
            lab.wait("hot")
        assert hot.is_safe
        lab.set("hot", "60C")
        assert not hot.is_safe
    assert hot.is_safe


def test_one_device_is_locked_and_says_if_it_cannot_be_made_safe(tmp_path):
    with simulated(tmp_path) as (bench, simulators):
        keys = {"port": bench.devices["hot"].settings.port, "timeout": 0.2, "reconnect": 0}
        with ftirlab.open_device("tc4820", **keys) as hot:
            hot.set_temperature(330)
            with pytest.raises(DeviceError, match="in use"):
                ftirlab.open_device("tc4820", **keys)
            assert not simulators["hot"].blackbody.is_safe
        assert simulators["hot"].blackbody.is_safe
        with pytest.raises(InputError, match="closed"):
            hot.set_temperature(330)
        hot = ftirlab.open_device("tc4820", **keys)
        simulators["hot"].faults.inject("garbage", times=3)
        with pytest.raises(DeviceError, match="MAY NOT BE SAFE"):
            hot.close()


@posix_only
def test_what_is_left_open_is_made_safe_when_python_ends(tmp_path):
    with served(tmp_path) as (path, lab):
        script = f"import ftirlab; ftirlab.open_bench({str(path)!r}).set('hot', '80C')"
        subprocess.run([sys.executable, "-c", script], check=True)
        hot = lab.world.blackbodies["hot"]
        assert (hot.set_point, hot.is_safe) == (pytest.approx(353.15), True)
