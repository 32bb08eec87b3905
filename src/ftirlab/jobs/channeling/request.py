"""What is asked of each file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Request:
    """The flags of ``ftirlab channeling``. ``options`` are the keywords of `fit_channeling`."""

    block: str | None = None
    unit: str | None = None
    transmittance: Path | None = None
    start: Path | None = None
    band: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    def absolute(self) -> "Request":
        """For another process, which may work in another folder."""
        return replace(
            self,
            transmittance=self.transmittance and self.transmittance.absolute(),
            start=self.start and self.start.absolute(),
        )
