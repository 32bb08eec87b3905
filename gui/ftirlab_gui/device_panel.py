"""The devices' states, and the blackbodies' set points and history."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
from PyQt6.QtWidgets import QGridLayout, QGroupBox

from ftirlab.bench.description import BenchDescription
from ftirlab.bench.events import TemperaturesRead
from ftirlab.bench.steps import Set
from ftirlab.core.errors import InputError
from ftirlab.core.events import Event
from ftirlab.core.plots import Curve, Plot
from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab.display.events import (
    DevicesTried,
)
from ftirlab.display.live_bench import LiveBench
from ftirlab_gui import widgets
from ftirlab_gui.plot_view import PlotView

_HISTORY = 1800.0  # s; long enough to see a blackbody settle
_MOST_READINGS = 2000  # that half hour, at a reading a second


class Connections(QGroupBox):
    def __init__(self, description: BenchDescription) -> None:
        super().__init__("Devices")
        grid = QGridLayout(self)
        grid.setVerticalSpacing(2)
        self.badges: dict[str, widgets.Badge] = {}
        for place, (name, entry) in enumerate(description.entries.items()):
            self.badges[name] = widgets.Badge("connecting")
            grid.addWidget(widgets.label(f"{name} ({entry.driver})"), place, 0)
            grid.addWidget(self.badges[name], place, 1)
        grid.setColumnStretch(0, 1)

    def on_event(self, event: Event) -> None:
        if not isinstance(event, DevicesTried):
            return
        for name, badge in self.badges.items():
            if name == event.failed:
                badge.say("failed", "error")
            elif name in event.identities:
                badge.say("connected", "good")
                badge.setToolTip(event.identities[name])
            else:
                badge.say("not tried")


class Blackbodies(QGroupBox):
    """With ``settable`` off it only shows them, as in the practical."""

    def __init__(self, live: LiveBench, banner: widgets.Banner, settable: bool = True) -> None:
        super().__init__("Blackbodies")
        self._live, self._banner = live, banner
        self._readings: deque[tuple[float, Mapping[str, float]]] = deque(maxlen=_MOST_READINGS)
        self._stale = False
        self._set_points: Mapping[str, float] = {}
        self.fields: dict[str, widgets.CelsiusField] = {}
        self.buttons: dict[str, Any] = {}
        self.states: dict[str, widgets.Badge] = {}
        grid = QGridLayout()
        entries = sorted(
            live.description.file.blackbodies.items(), key=lambda item: item[1].highest
        )
        for place, (name, entry) in enumerate(entries):
            usual = entry.lowest + (entry.highest - entry.lowest) * (0.25 if place == 0 else 0.7)
            field = self.fields[name] = widgets.CelsiusField(
                round(usual - ZERO_CELSIUS) + ZERO_CELSIUS
            )
            field.setToolTip(
                f"From {entry.lowest - ZERO_CELSIUS:g} to {entry.highest - ZERO_CELSIUS:g} °C"
            )
            self.buttons[name] = widgets.button("Set", lambda name=name: self._set(name))  # type: ignore[misc]
            self.buttons[name].setMaximumWidth(42)
            field.returnPressed.connect(self.buttons[name].click)
            self.states[name] = widgets.Badge("no reading")
            controls = [field, widgets.label("°C"), self.buttons[name]] if settable else []
            for position, part in enumerate([widgets.label(name), *controls, self.states[name]]):
                grid.addWidget(part, place, position)
        grid.setColumnStretch(4 if settable else 1, 1)
        grid.setHorizontalSpacing(4)
        self.history = PlotView("Their temperatures appear here.")
        self.history.setMinimumHeight(150)
        self.history.tools["Hold"].hide()
        self.setLayout(widgets.column(grid, self.history, margin=6))

    def set_step(self, name: str) -> Set:
        """Raises `InputError` unless the field holds a temperature within the limits."""
        kelvin = self.fields[name].kelvin()
        self._live.description.check_set_point(name, kelvin)
        return Set.model_validate({"blackbody": name, "temperature": f"{kelvin:f}K"})

    def on_event(self, event: Event) -> None:
        if not isinstance(event, TemperaturesRead):
            return
        self._readings.append((event.time, event.temperatures))
        self._stale = True
        self._follow(event.set_points)
        for name, kelvin in event.temperatures.items():
            state = (
                "stable"
                if name in event.stable
                else "settling"
                if name in event.set_points
                else "off"
            )
            tone = {"stable": "good", "settling": "warning", "off": "plain"}[state]
            self.states[name].say(f"{kelvin - ZERO_CELSIUS:z.1f} °C, {state}", tone)

    def refresh(self) -> None:
        if not self._stale:
            return
        self._stale, (now, latest) = False, self._readings[-1]
        recent = [(time, each) for time, each in self._readings if now - time < _HISTORY]
        minutes = np.array([time - now for time, _ in recent]) / 60
        curves = [
            Curve(name, minutes, np.array([each[name] for _, each in recent]) - ZERO_CELSIUS)
            for name in latest
        ]
        window = (-_HISTORY / 60, 0.0)
        plot = Plot("Blackbodies", "°C", tuple(curves), "Minutes before now", x_range=window)
        self.history.show_plot(plot if curves else None)

    def _follow(self, set_points: Mapping[str, float]) -> None:
        """Show each new set point, whoever gave it, unless its field is being typed in."""
        for name, kelvin in set_points.items():
            field = self.fields[name]
            if kelvin != self._set_points.get(name) and not (
                field.hasFocus() and field.isModified()
            ):
                field.show_kelvin(kelvin)
        self._set_points = set_points

    def _set(self, name: str) -> None:
        self._banner.withdraw_slips()
        try:
            step = self.set_step(name)
        except InputError as error:
            self._banner.show_slip(str(error))
            return
        self.fields[name].setModified(False)
        self._live.submit(str(step), lambda lab: lab.do(step))
