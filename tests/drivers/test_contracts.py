"""Every shipped driver against its simulator, by the tests that a third party would use."""

import pytest
from support import posix_only, simulated

from ftirlab.bench.contract import BlackbodyContract, SelectorContract, SpectrometerContract
from ftirlab.core.plugins import registered


def case(bench, device, terminals=False, **tables):
    marks = [posix_only] * (terminals or bench == "opus-pipe")
    name = "-".join([bench, device, *["terminal"] * terminals, *tables])
    return pytest.param((bench, device, terminals, tables), marks=marks, id=name)


def device_fixture(*cases):
    @pytest.fixture(params=cases)
    def device(self, request, tmp_path):
        name, device, terminals, tables = request.param
        with simulated(tmp_path, name, terminals, **tables) as (bench, _):
            yield bench.devices[device]

    return device


BENCHES = [
    "simulated",
    "bath-and-cavity",
    "opus-pipe",
    "opus-read-data",
    "bruker-ews",
    "michelson",
    "by-hand",
]


class TestBlackbodies(BlackbodyContract):
    device = device_fixture(
        *(case(bench, "hot") for bench in BENCHES),
        case("bath-and-cavity", "cold"),
        *(case(bench, "cold", terminals=True) for bench in BENCHES[:-1]),
    )


class TestSpectrometers(SpectrometerContract):
    device = device_fixture(*(case(bench, "spectrometer") for bench in BENCHES))


class TestSelectors(SelectorContract):
    device = device_fixture(
        case("simulated", "selector"),
        case("simulated", "selector", True),
        case("by-hand", "selector"),
    )


def test_every_driver_has_a_simulator_and_an_example_bench(tmp_path):
    from ftirlab.bench.description import BenchDescription

    used = {
        entry.driver for name in BENCHES for entry in BenchDescription.load(name).entries.values()
    }
    assert used == set(registered("drivers")) == set(registered("simulators"))
