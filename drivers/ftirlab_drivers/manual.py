"""Devices that the operator works by hand."""

from ftirlab.bench import Blackbody, Context, DeviceSettings, Question, SceneSelector
from ftirlab.core.errors import InputError
from ftirlab.core.quantities import format_temperature, parse_temperature

_ATTEMPTS = 5  # enough for several slips, and yet an end if nobody is answering
_PLAUSIBLE = 15.0  # K from the set point: more than a lag, and less than most wrong digits or units


class ManualBlackbody(Blackbody[DeviceSettings]):
    manual = True

    def __init__(self, name: str, settings: DeviceSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._subject = name.rpartition(" (")[0] or name
        self._set_point: float | None = None

    def open(self) -> str:
        return "worked by hand"

    def set_temperature(self, kelvin: float) -> None:
        self._set_point = kelvin
        message = f"Set the blackbody '{self._subject}' to {format_temperature(kelvin)}."
        self.context.ask(Question(message, "set", self._subject, kelvin))

    def temperature(self) -> float:
        """A far-off answer is likely a slip, so it counts only when given twice."""
        doubt, doubted = "", None
        for _ in range(_ATTEMPTS):
            message = f"{doubt}What does the blackbody '{self._subject}' read now (like 40.2C)?"
            try:
                answer = self.context.ask(
                    Question(message, "read", self._subject, None, "temperature")
                )
                kelvin = parse_temperature(answer)
            except InputError as error:
                doubt = f"{error} "
                continue
            if abs(kelvin - (self._set_point or kelvin)) < _PLAUSIBLE or kelvin == doubted:
                return kelvin
            doubt, doubted = f"{format_temperature(kelvin)} is far from the set point. ", kelvin
        raise self.error("read temperature", f"no usable answer was given. {doubt}")

    def make_safe(self) -> None:
        if self._set_point is not None:
            self._set_point = None
            message = f"Switch the blackbody '{self._subject}' off."
            self.context.tell(Question(message, "switch-off", self._subject))


class ManualSelector(SceneSelector[DeviceSettings]):
    _scene: str | None = None

    def open(self) -> str:
        return "pointed by hand"

    def select(self, scene: str) -> None:
        if scene != self._scene:
            self._scene = None
            self.context.ask(Question(f"Point the spectrometer at: {scene}.", "point", scene))
            self._scene = scene
