"""News from work in progress. Each kind is a class, so that ``match`` tells them apart."""

from dataclasses import dataclass
from typing import Any, ClassVar


@dataclass(frozen=True)
class Event:
    kind: ClassVar[str] = ""
    """Its name in a run's log and in JSON Lines, for those that appear there."""

    def to_json(self) -> dict[str, Any]:
        return {"event": self.kind, **vars(self)}


def ignore(event: Event) -> None:
    """For when nobody listens."""
