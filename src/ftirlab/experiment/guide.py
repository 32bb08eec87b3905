"""The guided practical: its file, each group's unknowns, and files in place of measurements."""

import html
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from ftirlab.bench.clock import SimulatedClock
from ftirlab.bench.connected import simulate
from ftirlab.bench.description import BenchDescription
from ftirlab.bench.steps import Acquire, Action, Set
from ftirlab.core.errors import InputError
from ftirlab.core.frame import BlackbodyState, Frame
from ftirlab.core.names import PathLike
from ftirlab.core.notice import Notice
from ftirlab.core.quantities import parse_length, parse_number, parse_temperature
from ftirlab.core.settings import Settings, load
from ftirlab.core.shipped import locate
from ftirlab.formats import read_raw
from ftirlab.pipeline.settings import AnalysisSettings, checked_settings

MOST_GROUPS = 999
# Teachers' guides from 0.1.0 hold these phrases, and must outlast a change of wording.
_CODES_OF_PHRASES = {
    "not a blackbody": ("not-a-blackbody",),
    "has no sign": ("folded-spectrum",),
    "saturated": ("saturated", "reads-low"),
}

_TAG = re.compile(r"</?\w+[^<>]*>")
# A word, such as "gain" or "exp", or one letter with its subscript.
_SYMBOL = re.compile(r"([A-Za-z]{2,}|[^\W\d])(<sub>.*?</sub>)?")
_NO_SYMBOL = re.compile(r"<(?!/?sub>)/?\w+[^<>]*>")

Actions = tuple[Annotated[Action, Field(discriminator="do")], ...]


class GuideStep(Settings):
    title: str
    text: str
    equation: str = ""

    question: str = ""
    """For the students to answer in the window. Default: the questions within ``text``."""

    prepare: Actions = ()
    """Done first, at the student's word."""

    measure: Acquire | None = None

    show: Literal[
        "interferogram",
        "signal",
        "calibration",
        "temperature",
        "brightness",
        "emissivity",
        "gas",
        "methods",
        "report",
    ]

    expect: tuple[str, ...] = ()
    """Warnings with one of these codes, or phrases, are part of the lesson here, not a mistake."""

    needs_bench: bool = False
    """Left out when working from files."""

    optional: bool = False
    """Marked so in the list, and left out on a bench whose selector lacks its scene."""

    @property
    def asks(self) -> str:
        """In plain text; empty if there is nothing to answer."""
        if self.question:
            return self.question
        sentences = re.split(r"(?<=[.?!])\s+", html.unescape(_TAG.sub("", self.text)))
        return " ".join(each for each in sentences if each.endswith("?"))

    def expects(self, notice: Notice) -> bool:
        return any(
            notice.code in (each, *_CODES_OF_PHRASES.get(each, ())) or each in notice
            for each in self.expect
        )


class GuideFile(Settings):
    name: str
    seed: Annotated[int, Field(ge=0)] = 1
    """The teacher's. With a group's number, it chooses that group's unknowns."""

    simulation: dict[str, Any] = Field(default_factory=dict)
    analysis: dict[str, dict[str, Any]] = Field(default_factory=dict)
    symbols: dict[str, str] = Field(default_factory=dict)
    """What each symbol of the equations means."""

    steps: Annotated[tuple[GuideStep, ...], Field(min_length=1)]

    def symbols_in(self, equation: str) -> dict[str, str]:
        """A symbol whose subscript has no entry of its own is explained by its letter."""
        found = _SYMBOL.findall(html.unescape(_NO_SYMBOL.sub(" ", equation)))
        names = (base + below if base + below in self.symbols else base for base, below in found)
        return {name: self.symbols[name] for name in names if name in self.symbols}


@dataclass(frozen=True)
class Guide:
    file: GuideFile
    analysis: AnalysisSettings
    folder: Path = Path()
    """From which the paths in ``file`` count."""

    @classmethod
    def load(cls, name: PathLike = "ammonia") -> "Guide":
        path = locate("guides", name)
        return cls.of(load(GuideFile, path), path.absolute().parent, str(path))

    @classmethod
    def of(cls, file: GuideFile, folder: Path, source: str) -> "Guide":
        return cls(file, checked_settings(file.analysis, f"{source}: analysis", folder), folder)

    def steps_on(self, bench: BenchDescription) -> list[GuideStep]:
        """Without the optional ones that look at a scene which this bench cannot turn to."""
        scenes = bench.scenes()

        def is_possible(step: GuideStep) -> bool:
            return scenes is None or step.measure is None or step.measure.scene in (None, *scenes)

        return [step for step in self.file.steps if is_possible(step) or not step.optional]

    def bench_for(
        self, bench: BenchDescription, group: int, seed: int | None = None
    ) -> BenchDescription:
        """The simulated bench of one group."""
        own = (self.file.seed if seed is None else seed) * (MOST_GROUPS + 1) + group
        return bench.simulated(**{**self.file.simulation, "seed": own})


def seed_and_group(bench: BenchDescription) -> tuple[int, int] | None:
    """Of a bench that `Guide.bench_for` gave. None for a real one."""
    simulation = bench.file.simulation
    return divmod(simulation.seed, MOST_GROUPS + 1) if simulation else None


def answer_key(description: BenchDescription) -> dict[str, Any]:
    lab = simulate(description, SimulatedClock())
    try:
        return lab.truth()
    finally:
        lab.close()


@dataclass(frozen=True)
class Asked:
    """What the student must say beside a step's file, and the usual answer if there is one."""

    caption: str
    usual: str
    parse: Callable[[str], float]


def asked_with_a_file(step: GuideStep, settings: AnalysisSettings | None = None) -> Asked | None:
    if _is_blackbody(step):
        return Asked("Its temperature", "", parse_temperature)
    if step.measure and step.measure.role == "sample":
        usual = parse_length((settings or {}).get("gas", {}).get("path_length") or 1)
        return Asked("Path through the cell", f"{usual:g} m", _parse_path)
    if step.measure and step.show in ("temperature", "emissivity"):
        return Asked("Emissivity", f"{step.measure.emissivity or 1:g}", _parse_emissivity)
    return None


def _parse_path(text: str) -> float:
    if (metres := parse_length(text)) <= 0:
        raise InputError(f"The path through the cell must be more than 0, not {text}.")
    return metres


def _parse_emissivity(text: str) -> float:
    if not 0 < (emissivity := parse_number(text)) <= 1:
        raise InputError(f"An emissivity is more than 0 and at most 1, not {text}.")
    return emissivity


def frame_from_file(step: GuideStep, path: Path, answer: float | None) -> Frame:
    """A file in the place of a step's measurement, with the answer to `asked_with_a_file`."""
    assert step.measure
    label, role = step.measure.label or path.name, step.measure.role or "surface"
    data = replace(read_raw(path), name=label)
    if answer is not None and _is_blackbody(step):
        return Frame(data, label, "blackbody", blackbody=BlackbodyState(answer))
    emissivity = answer if role == "surface" else None
    return Frame(data, label, role, step.measure.scene or "", emissivity=emissivity)


def _is_blackbody(step: GuideStep) -> bool:
    return any(isinstance(each, Set) for each in step.prepare)


def temperature_in_name(name: str) -> str:
    """``274.5K`` from ``G4_274_5K_BB.dpt``, as a suggestion; empty if there is none."""
    match = re.search(r"(?<![A-Za-z\d])(\d{1,3})(?:[._,](\d{1,2}))?([KC])(?![A-Za-z])", name)
    return f"{match[1]}{'.' + match[2] if match[2] else ''}{match[3]}" if match else ""
