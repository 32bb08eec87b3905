"""Files that leave something open: how they are read, and what the window advises."""

import numpy as np
import pytest
from support import planck

from ftirlab import InputError, read
from ftirlab.display.worker import explain

AXIS = np.arange(700.0, 1400.0, 2.0)


def saved(folder, *columns):
    np.savetxt(folder / "a.csv", np.column_stack(columns), delimiter=",", fmt="%.6g")
    return folder / "a.csv"


@pytest.mark.parametrize("values", [planck(AXIS, 300), 2 + np.sin(AXIS / 30)], ids=["falls", "not"])
@pytest.mark.parametrize("order", [1, -1])
def test_values_before_their_axis(tmp_path, values, order):
    spectrum = read(saved(tmp_path, values[::order], AXIS[::order]))
    assert spectrum.wavenumber.tolist() == AXIS.tolist()
    assert spectrum.values == pytest.approx(values, rel=1e-5)
    assert [each.code for each in spectrum.warnings] == ["axis-in-last-column"]


@pytest.mark.parametrize("axis", [AXIS, 1e4 / np.linspace(14, 7, AXIS.size)], ids=["even", "um"])
def test_an_axis_before_a_ramp_stays_the_axis(tmp_path, axis):
    spectrum = read(saved(tmp_path, axis, AXIS + 100))
    assert spectrum.wavenumber == pytest.approx(axis, rel=1e-5)
    assert not spectrum.warnings


@pytest.mark.parametrize(
    "text",
    [
        "1.000;2.000\n1.001;3.000\n1.002;4.000\n",
        "wavelength,y\n8,1\n9,2\n",
        "1\n2\n3\n",
        "900,1\n902,2\n901,3\n903,4\n904,5\n",
        "cm-1,W/m2\n900,1\n901,2\n",
        "8,1\n9,2\n10,3\n",
        "900,1,2\n901,2,3\n902,3,5\n",
        "cm-1,transmittance\n900,0.5\n901,2.5\n902,0.4\n",
    ],
)
def test_only_the_terminal_is_told_of_flags(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    try:
        (notice,) = read(tmp_path / "a.csv").warnings
        terminal, window = notice, notice.for_the_window()
    except InputError as error:
        terminal, window = str(error), explain(error)
    assert " --" in terminal
    assert " --" not in window
