"""A folder as a bench, and taking its files as a procedure."""

from pathlib import Path

from ftirlab.bench.description import BenchDescription, BenchFile
from ftirlab.bench.procedure import Procedure
from ftirlab.bench.session import Session
from ftirlab.bench.steps import Acquire, Repeat
from ftirlab.core.settings import validate
from ftirlab.formats import read_raw

_A_YEAR = "8766h"  # as good as no timeout


def folder_bench(
    folder: Path, pattern: str = "*", existing: bool = False, settle: float | None = None
) -> BenchDescription:
    spectrometer = {
        "driver": "folder",
        "folder": str(folder.absolute()),
        "pattern": pattern,
        "every_file": True,
        "existing": existing,
        "timeout": _A_YEAR,
        **({} if settle is None else {"settle": settle}),
    }
    file = validate(BenchFile, {"name": f"Folder {folder}", "spectrometer": spectrometer}, "watch")
    return BenchDescription(file, folder, {})


def watching_procedure(count: int | None = None, background: Path | None = None) -> Procedure:
    """Every file is a surface, or with a ``background`` a sample of gas."""
    behind = read_raw(background) if background else None
    each_file = Acquire(role="surface" if behind is None else "sample")

    def carry_out(lab: Session) -> None:
        if behind is not None:
            lab.add(behind, "background", "background")
        lab.run([Repeat(steps=(each_file,), times=count)])

    return Procedure("Watched folder", Path("watch"), "", {}, carry_out)
