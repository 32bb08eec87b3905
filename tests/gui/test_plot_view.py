import numpy as np
import pytest
from driving import linger

from ftirlab.core.plots import Curve, Plot
from ftirlab_gui.plot_view import PlotView


def test_the_drawn_ticks_follow_the_data(qtbot, monkeypatch):
    view, drawn = PlotView(""), []
    qtbot.addWidget(view)
    view.resize(500, 400)
    view.show()
    axis = view.main.getAxis("left")
    draw = axis.drawPicture

    def spy(painter, line, ticks, texts):
        drawn[:] = [float(text) for *_, text in texts]
        draw(painter, line, ticks, texts)

    monkeypatch.setattr(axis, "drawPicture", spy)
    for top in (50.0, 90.0, 0.004):
        view.show_plot(Plot("Ramp", "y", (Curve("", np.arange(2.0), np.array([0, top])),)))
        linger(0.1)
        view.grab()
        assert max(drawn) == pytest.approx(top, rel=0.25)
