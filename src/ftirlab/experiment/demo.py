"""The practical on the simulated bench, with each result beside the simulator's truth."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ftirlab.bench.connected import Bench
from ftirlab.bench.control import Control
from ftirlab.bench.description import BenchDescription
from ftirlab.bench.procedure import Procedure
from ftirlab.core.errors import FtirlabError
from ftirlab.core.estimate import Estimate
from ftirlab.core.events import Event, ignore
from ftirlab.core.report_parts import Table
from ftirlab.core.shipped import shipped
from ftirlab.experiment.engine import record
from ftirlab.experiment.recording import RunSummary


@dataclass(frozen=True)
class Check:
    estimate: Estimate
    truth: float

    @property
    def sigmas(self) -> float:
        return (self.estimate.value - self.truth) / self.estimate.uncertainty

    def to_json(self) -> dict[str, Any]:
        return {**self.estimate.to_json(), "truth": self.truth}


def run_demo(
    path: Path,
    seed: int,
    emit: Callable[[Event], None] = ignore,
    control: Control | None = None,
) -> tuple[RunSummary, dict[str, Check]]:
    description = BenchDescription.load(shipped("benches")["simulated"])
    bench = Bench(description.simulated(seed=seed, speed=math.inf), control=control)
    summary = record(Procedure.load(shipped("procedures")["practical"]), bench, path, emit=emit)
    if not summary.complete or bench.simulation is None:
        raise FtirlabError(summary.error or f"The demo was {summary.status}.")
    return summary, _checks(summary.analysis.results, bench.simulation.truth())


def checks_table(checks: dict[str, Check]) -> Table:
    rows = [
        [
            name,
            each.estimate,
            f"{each.truth:.{each.estimate.decimals}f}",
            f"{each.sigmas:+z.1f} sigma",
        ]
        for name, each in checks.items()
    ]
    return Table(("Check", "Result", "Truth", "Off by"), rows)


def _checks(results: dict[str, Any], truth: dict[str, Any]) -> dict[str, Check]:
    gas = results["gas"]
    middle = sorted(
        results["calibration"]["blackbodies"], key=lambda row: row["state"]["temperature"]
    )[2]
    viewed = min(
        truth["blackbodies"], key=lambda kelvin: abs(kelvin - middle["state"]["temperature"])
    )
    found = {
        "left-out blackbody": (middle["recovered"], viewed),
        **{
            f"{name} temperature": (results["temperature"][name]["temperature"], kelvin)
            for name, kelvin in truth["surfaces"].items()
        },
        "NH3 column": (gas["column"], truth["column"]),
        "gas temperature": (gas["gas_temperature"], truth["gas_temperature"]),
        "NH3 in the empty cell": (gas["samples"]["blank"]["column"], 0.0),
    }
    return {name: Check(Estimate(**result), true) for name, (result, true) in found.items()}
