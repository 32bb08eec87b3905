"""Other laboratories' cells, and mixtures of known amounts."""

import pytest
from support import cli


def columns(result):
    return [each["column"]["value"] for each in result["gases"].values()]


def references(data, *names):
    return [word for name in names for word in ("--reference", data / name)]


def test_pure_carbon_dioxide_at_ten_torr(data):
    result = cli(
        "gas", "--beams", data / "other_labs/cells/lab_co2_10torr_24m.t15asc.gz",
        data / "channeling/lab_empty_cell_444-1450.t15asc.gz",
        *references(data, "linelists/sixgases_776-787.csv.gz"),
        "--path-length", "24m", "--pressure", 1333.2, "--gas-temperature", "21C",
    )  # fmt: skip
    assert (result["gas"], result["column"]["value"]) == ("CO2", pytest.approx(24e6, rel=0.04))
    assert result["gases"]["O3"]["verdict"] == "not detected"
    assert result["instrument"]["path_difference"]["value"] == pytest.approx(49.9, abs=0.2)
    assert result["line_shape"]["shift"] == pytest.approx(-0.0244, abs=0.0005)
    assert result["warnings"] == []


def test_carbon_monoxide_in_air(data):
    result = cli(
        "gas", "--transmission", data / "channeling/lab_co_708torr_4000-4400.t15asc.gz",
        *references(data, "linelists/CO_3-8465.par.gz"), "--range", "4270:4300",
        "--path-length", 0.2038, "--pressure", 94347, "--gas-temperature", "298K",
    )  # fmt: skip
    assert columns(result) == pytest.approx([14322], rel=0.03)


def test_an_open_path(data):
    lists = ("CO_3-8465", "N2O_2000-3200", "H2O_2000-3333", "CO2_2100-2300")
    result = cli(
        "gas", "--transmission", data / "other_labs/mixture/open_path_synthetic.csv",
        *references(data, *(f"linelists/{name}.par.gz" for name in lists)),
        "--path-length", "100m", "--gas-temperature", "296K",
    )  # fmt: skip
    assert list(result["gases"]) == ["CO", "N2O", "H2O", "CO2"]
    assert columns(result)[:3] == pytest.approx([20, 33, 1.2e6], rel=0.02)


def test_five_gases_at_once(data):
    spectra = (
        "references/sulphur_hexafluoride", "references/dichlorodifluoromethane",
        "other_labs/mixture/butadiene", "other_labs/mixture/isopropyl_alcohol",
    )  # fmt: skip
    result = cli(
        "gas", "--transmission", data / "other_labs/mixture/five_gases_x1.csv", "--path-length", 1,
        "--reference", "NH3", *references(data, *(f"{name}.jdx" for name in spectra)),
    )  # fmt: skip
    assert columns(result) == pytest.approx([108, 2, 15, 100, 300], rel=0.05)
