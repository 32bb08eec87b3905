"""Whole runs on every example bench, against the simulated world's truth."""

import pytest
from support import bench_file, calibration_steps, make_bench, posix_only, procedure

from ftirlab.bench.procedure import Procedure
from ftirlab.core.notice import has_code
from ftirlab.experiment.engine import record


def assert_near(estimate, truth, most):
    assert abs(estimate["value"] - truth) < min(3.5 * estimate["uncertainty"], most)


@pytest.mark.parametrize(
    ("name", "terminals"),
    [
        *(
            pytest.param(name, True, marks=posix_only)
            for name in ("simulated", "opus-pipe", "opus-read-data", "bruker-ews")
        ),
        ("michelson", False),
        ("by-hand", False),
    ],
)
def test_the_practical_completes_and_is_right(tmp_path, name, terminals):
    bench = make_bench(bench_file(tmp_path, name), terminals=terminals)
    settings = {"gas": {"line_shape": "norton-beer-medium"}}
    summary = record(Procedure.load("practical"), bench, tmp_path / "run.h5", settings=settings)
    assert (summary.error, summary.complete, summary.frames, summary.unsafe) == (None, True, 15, [])
    assert all(blackbody.is_safe for blackbody in bench.simulation.world.blackbodies.values())
    results, truth = summary.analysis.results, bench.simulation.truth()
    for surface in ("skin", "wall"):
        assert_near(results["temperature"][surface]["temperature"], truth["surfaces"][surface], 0.5)
    if results["calibration"]["complex"]:
        assert_near(
            results["temperature"]["ice pack"]["temperature"], truth["surfaces"]["ice pack"], 1.5
        )
        assert_near(results["gas"]["column"], truth["column"], 0.1 * truth["column"])
        assert results["gas"]["line_shape"]["shift"] == pytest.approx(0, abs=0.1)
    else:
        # Spectra have no sign, so the sky is folded. The warm background is still right.
        assert any("colder" in text for text in summary.analysis.warnings)
        assert_near(
            results["gas"]["samples"]["skin, ammonia"]["column"],
            truth["column"],
            0.1 * truth["column"],
        )


def test_a_keysight_delivers_the_same_scene(tmp_path):
    bench = make_bench(
        bench_file(
            tmp_path,
            "michelson",
            spectrometer={"resource": "TCPIP::x::5025::SOCKET", "resolution": 8},
        )
    )
    skin = {"do": "acquire", "scene": "skin", "emissivity": 0.98}
    steps = procedure(tmp_path, *calibration_steps(), *calibration_steps("5C", "80C"), skin)
    summary = record(steps, bench, tmp_path / "run.h5")
    assert "KEYSIGHT" in bench.identities["spectrometer"]
    found = summary.analysis.results["temperature"]["skin"]["temperature"]["value"]
    assert found == pytest.approx(bench.simulation.truth()["surfaces"]["skin"], abs=0.5)
    assert not has_code(summary.analysis.warnings, "phase-mismatch")
