"""What a family draws, and what its analysis gives back."""

from dataclasses import dataclass
from typing import Any

from ftirlab import InputError


@dataclass(frozen=True)
class Truth:
    """``faults`` are those that can touch this result, if not all of the lab's can."""

    value: float
    faults: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Case:
    """``hidden`` are those of the ``faults`` that leave no trace in this lab's data."""

    data: Any
    truths: dict[str, Truth]
    faults: tuple[str, ...] = ()
    hidden: tuple[str, ...] = ()


@dataclass(frozen=True)
class Result:
    """``notices`` are (code, text). A result that was refused has only the ``refusal``."""

    value: float = float("nan")
    uncertainty: float = float("nan")
    notices: tuple[tuple[str, str], ...] = ()
    refusal: str = ""

    @classmethod
    def of(cls, estimate, warnings):
        coded = tuple((getattr(each, "code", ""), str(each)) for each in dict.fromkeys(warnings))
        return cls(estimate.value, estimate.uncertainty, coded)


def attempt(function, *arguments):
    """The result of a function that gives (estimate, warnings), or that refuses its input."""
    try:
        return Result.of(*function(*arguments))
    except InputError as error:
        return Result(refusal=str(error))
