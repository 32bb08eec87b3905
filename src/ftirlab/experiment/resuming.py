"""Going on from an unfinished run: where it ended, and whether the bench is still the same."""

from collections.abc import Iterator, Mapping
from typing import Any

from ftirlab.bench.description import BenchDescription
from ftirlab.bench.procedure import Procedure
from ftirlab.bench.session import ResumePoint
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.runs import Run

_OF_NO_CONSEQUENCE = ("analysis.", "simulation.speed")  # the old run's analysis is kept anyway
_MOST_NAMED = 8  # differences; more would bury the advice


def resume_point(run: Run, procedure: Procedure) -> ResumePoint:
    """Where an earlier run of this procedure ended."""
    if run.settings["procedure"]["text"] != procedure.text:
        raise InputError(f"{run.path} was made by another procedure than {procedure.path}.")
    if run.status == "finished":
        raise InputError(f"{run.path} is finished, so there is nothing to resume.")
    numbered = (event.get("step") for event in run.events(newest_first=True))
    begun = next((step for step in numbered if step is not None), 0)
    last: dict[str, Any] = run.header(-1) if len(run) else {"step": None, "calibration_round": 0}
    measured = 0 if last["step"] is None else last["step"] + 1
    return ResumePoint(max(begun, measured), len(run), last["calibration_round"])


def bench_changes(run: Run, bench: BenchDescription) -> list[Notice]:
    """Raises if the old frames cannot serve. Other changes may be repairs, such as a new port."""
    old, new = dict(_flat(run.settings["bench"])), dict(_flat(bench.file.to_json()))
    kinds = [
        f"a {'simulated' if 'simulation.seed' in each else 'real'} bench with the spectrometer "
        f"'{each.get('spectrometer.driver')}'"
        for each in (old, new)
    ]
    if kinds[0] != kinds[1]:
        raise InputError(
            f"{run.path} was recorded on {kinds[0]}, and {bench.path} is another: {kinds[1]}. "
            "The old blackbody frames cannot calibrate it, so start a new run."
        )
    return _doubt(run, "The bench file differs from that", old, new)


def other_devices(run: Run, identities: Mapping[str, str]) -> list[Notice]:
    old = run.settings.get("devices", {})
    new = {name: identities.get(name, identity) for name, identity in old.items()}
    return _doubt(run, "The devices say that they are others than those", old, new)


def _doubt(run: Run, lead: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> list[Notice]:
    changes = [
        f"{key} was {old.get(key, 'not given')} and is {new.get(key, 'not given')}"
        for key in {**old, **new}
        if old.get(key) != new.get(key) and not key.startswith(_OF_NO_CONSEQUENCE)
    ]
    if not changes:
        return []
    if len(changes) > _MOST_NAMED:
        changes[_MOST_NAMED:] = [f"and {len(changes) - _MOST_NAMED} more"]
    text = (
        f"{lead} of {run.path.name}: {'; '.join(changes)}. The old blackbodies and backgrounds "
        "serve the new frames, which is right only if this is the same instrument, set as before."
    )
    return [Notice(text, "other-bench", "run")]


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
