"""How spectra and results show themselves in a notebook, or at Python's prompt."""

import base64
from abc import ABC, abstractmethod
from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING

from ftirlab.core.names import readable
from ftirlab.core.plots import Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Presentable(ABC):
    """Shows its main figures and its ``warnings``, so that no number appears without its doubts."""

    @abstractmethod
    def as_plot(self) -> Plot:
        """Its picture as data, which the window, a report and `plot` all can draw."""

    @abstractmethod
    def _summary(self) -> Mapping[str, object]:
        """Its main figures, by what they are."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw it with Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw, over what is there already. By default a new figure is made, which
            also has room for a fit's residual.

        Returns
        -------
        matplotlib.axes.Axes
            Those that hold the data. ``.figure.savefig("name.png")`` saves them.
        """
        from ftirlab.core import drawing

        if ax is not None:
            drawing.draw_over(ax, self.as_plot())
            return ax
        from matplotlib import pyplot

        return drawing.fill(pyplot.figure(), self.as_plot())

    def __repr__(self) -> str:
        rows = [f"  {name}: {value}" for name, value in self._summary().items()]
        return "\n".join([type(self).__name__, *rows, *(f"  Warning: {x}" for x in self._doubts())])

    def _repr_html_(self) -> str:
        from ftirlab.core.drawing import render_png

        rows = [*self._summary().items(), *(("Warning", text) for text in self._doubts())]
        table = "".join(
            f"<tr><th {_LEFT}>{_text(name)}</th><td {_LEFT}>{_text(value)}</td></tr>"
            for name, value in rows
        )
        if not (plot := self.as_plot()).curves:
            return f"<table>{table}</table>"
        picture = f"data:image/png;base64,{base64.b64encode(render_png(plot)).decode()}"
        return f'<table>{table}</table><img src="{picture}" alt="{_text(plot.title)}" width="720">'

    def _doubts(self) -> list[str]:
        return list(getattr(self, "warnings", ()))


_LEFT = 'style="text-align: left"'  # Jupyter aligns cells to the right


def _text(value: object) -> str:
    return escape(readable(str(value)))
