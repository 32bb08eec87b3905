"""Judging results against the truth, and the tables of the verdicts."""

from collections import Counter
from dataclasses import dataclass

from hostile.case import Result

RIGHT, DOUBTED, REFUSED, WRONG = VERDICTS = ("right", "doubted", "refused", "confidently wrong")


@dataclass(frozen=True)
class Outcome:
    """``alarms`` are the codes of its notices, less those that a healthy lab earns too."""

    seed: int
    name: str
    truth: float
    result: Result
    faults: tuple[str, ...]
    hidden: bool
    verdict: str
    alarms: tuple[str, ...]

    def __str__(self):
        result = self.result
        found = result.refusal or f"{result.value:.5g} ± {result.uncertainty:.2g}"
        mark = " (one is hidden)" if self.hidden else ""
        return (
            f"seed {self.seed}, {self.name}: {found} for {self.truth:.5g}; "
            f"faults: {', '.join(self.faults) or 'none'}{mark}; notices: "
            f"{', '.join(self.alarms) or 'none'}"
        )


def judge(family, seed, case, results):
    for name, truth in case.truths.items():
        result = results[name]
        faults = case.faults if truth.faults is None else truth.faults
        codes = {code for code, _ in result.notices}
        if result.refusal:
            verdict = REFUSED
        elif abs(result.value - truth.value) <= 3 * result.uncertainty:
            verdict = RIGHT
        elif any(codes.intersection(family.CAUSES[fault]) for fault in faults):
            verdict = DOUBTED
        else:
            verdict = WRONG
        yield Outcome(
            seed=seed,
            name=name,
            truth=truth.value,
            result=result,
            faults=faults,
            hidden=any(fault in case.hidden for fault in faults),
            verdict=verdict,
            alarms=tuple(sorted(codes.difference(family.STANDING))),
        )


def is_false_alarm(outcome):
    """For a result of a healthy lab."""
    return bool(outcome.alarms) or outcome.verdict == REFUSED


def table(hostile, healthy):
    """The share of each verdict: of all results, and of those that each fault can touch."""
    groups = {
        "hostile, all": hostile,
        "hostile, with no hidden fault": [each for each in hostile if not each.hidden],
    }
    for fault in sorted({fault for each in hostile for fault in each.faults}):
        groups[f"  {fault}"] = [each for each in hostile if fault in each.faults]
    groups["healthy"] = healthy
    lines = [f"{'':32}{'results':>8}" + "".join(f"{verdict:>19}" for verdict in VERDICTS)]
    for title, outcomes in groups.items():
        if outcomes:
            counts = Counter(each.verdict for each in outcomes)
            shares = "".join(f"{counts[verdict] / len(outcomes):19.1%}" for verdict in VERDICTS)
            lines.append(f"{title:32}{len(outcomes):8}{shares}")
    if healthy:
        alarmed = [each for each in healthy if is_false_alarm(each)]
        labs = len({each.seed for each in alarmed}) / len({each.seed for each in healthy})
        lines.append(
            f"False alarms: {len(alarmed) / len(healthy):.1%} of the healthy results, "
            f"in {labs:.1%} of the healthy labs."
        )
    return "\n".join(lines)
