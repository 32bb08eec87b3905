"""The guided practical: its file, each group's unknowns, and what a step shows when it is done."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from ftirlab.bench.clock import SimulatedClock
from ftirlab.bench.connected import simulate
from ftirlab.bench.description import BenchDescription
from ftirlab.bench.steps import Acquire, Action
from ftirlab.core.errors import InputError
from ftirlab.core.files import PathLike
from ftirlab.core.frame import BlackbodyState, Frame
from ftirlab.core.plots import Plot
from ftirlab.core.settings import Settings, load
from ftirlab.core.shipped import locate
from ftirlab.formats import read_raw
from ftirlab.pipeline import plots
from ftirlab.pipeline.pipeline import AnalysisSettings, checked_settings
from ftirlab.report.parts import Table
from ftirlab.report.sections import sections_for
from ftirlab.workflows.analysis import Analysis
from ftirlab.workflows.snapshots import Snapshot

MOST_GROUPS = 999

Actions = tuple[Annotated[Action, Field(discriminator="do")], ...]


class GuideStep(Settings):
    title: str
    text: str
    equation: str = ""

    prepare: Actions = ()
    """Done first, at the student's word."""

    measure: Acquire | None = None

    show: Literal[
        "interferogram",
        "signal",
        "calibration",
        "temperature",
        "brightness",
        "gas",
        "methods",
        "report",
    ]

    expect: tuple[str, ...] = ()
    """Warnings with one of these phrases are part of the lesson here, not a mistake."""

    needs_bench: bool = False
    """Left out when working from files."""


class GuideFile(Settings):
    name: str
    seed: Annotated[int, Field(ge=0)] = 1
    """The teacher's. With a group's number, it chooses that group's unknowns."""

    simulation: dict[str, Any] = Field(default_factory=dict)
    analysis: dict[str, dict[str, Any]] = Field(default_factory=dict)
    steps: Annotated[tuple[GuideStep, ...], Field(min_length=1)]


@dataclass(frozen=True)
class Guide:
    file: GuideFile
    analysis: AnalysisSettings

    @classmethod
    def load(cls, name: PathLike = "ammonia") -> "Guide":
        path = locate("guides", name)
        file = load(GuideFile, path)
        return cls(file, checked_settings(file.analysis, f"{path}: analysis", path.parent))

    def bench_for(
        self, bench: BenchDescription, group: int, seed: int | None = None
    ) -> BenchDescription:
        """The simulated bench of one group."""
        own = (self.file.seed if seed is None else seed) * (MOST_GROUPS + 1) + group
        return bench.simulated(**{**self.file.simulation, "seed": own})


def answer_key(description: BenchDescription) -> dict[str, Any]:
    lab = simulate(description, SimulatedClock())
    try:
        return lab.truth()
    finally:
        lab.close()


def frame_from_file(step: Acquire, path: Path, kelvin: float | None, index: int) -> Frame:
    """A file in the place of a step's measurement. With a temperature, it is a blackbody."""
    label = step.label or path.name
    data = replace(read_raw(path), name=label)
    if kelvin is not None:
        return Frame(data, label, "blackbody", index=index, blackbody=BlackbodyState(kelvin))
    role = step.role or "surface"
    return Frame(data, label, role, step.scene or "", index, emissivity=step.emissivity)


def temperature_in_name(name: str) -> str:
    """``274.5K`` from ``G4_274_5K_BB.dpt``, as a suggestion; empty if there is none."""
    match = re.search(r"(?<![A-Za-z\d])(\d{1,3})(?:[._,](\d{1,2}))?([KC])(?![A-Za-z])", name)
    return f"{match[1]}{'.' + match[2] if match[2] else ''}{match[3]}" if match else ""


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a finished step shows. ``mistakes`` call for doing it again; ``remarks`` do not."""

    plot: Plot | None
    parts: Sequence[str | Table]
    mistakes: list[str]
    remarks: list[str]


def judge(step: GuideStep, analysis: Analysis, snapshot: Snapshot | None) -> Verdict:
    """``snapshot`` is that of the step's own frame, if it has one."""
    if snapshot is None:
        plot, parts, warnings = _overview(step, analysis)
    else:
        plot = _picture(step, analysis, snapshot)
        parts = [_readings(snapshot)] if snapshot.readings or snapshot.frame.blackbody else []
        warnings = list(snapshot.warnings)
        if plot is None and not warnings:
            warnings.append("This needs a calibration, and for gas the empty cell. Do those first.")
    remarks = [text for text in warnings if any(phrase in text for phrase in step.expect)]
    return Verdict(plot, parts, [text for text in warnings if text not in remarks], remarks)


def _picture(step: GuideStep, analysis: Analysis, snapshot: Snapshot) -> Plot | None:
    if step.show == "signal" and "transform" in snapshot.plots:
        return plots.signal_plot(analysis.pipeline.stages["transform"].conclude().by_label)
    wanted = snapshot.plots.get(step.show)
    return wanted and replace(wanted, span=None)


def _readings(snapshot: Snapshot) -> Table:
    rows: list[Sequence[object]] = [
        (name.replace("_", " ").capitalize(), each) for name, each in snapshot.readings.items()
    ]
    if snapshot.frame.role == "blackbody" and snapshot.frame.blackbody:
        rows.append(("Blackbody's thermometer", f"{snapshot.frame.blackbody.temperature:.2f} K"))
    return Table(("", snapshot.frame.label), rows)


def _overview(
    step: GuideStep, analysis: Analysis
) -> tuple[Plot | None, list[str | Table], list[str]]:
    name = {"calibration": "calibration", "methods": "gas"}.get(step.show)
    if name is None:
        return None, [], []
    analysis.finish()
    conclusion = analysis.pipeline.stages[name].conclude()
    sections = sections_for(name, conclusion) if conclusion else []
    if not sections:
        raise InputError("There is nothing to show yet. Do the steps before this one first.")
    parts = sections[0 if name == "calibration" else -1].parts
    plot = next((part for part in parts if isinstance(part, Plot)), None)
    warnings = conclusion.calibration.warnings if name == "calibration" else conclusion.warnings
    return (
        plot and replace(plot, residual=None),
        [part for part in parts if not isinstance(part, Plot)],
        list(warnings),
    )
