"""The benches, the procedures and the manual that come with ftirlab."""

from pathlib import Path

from ftirlab.core.errors import InputError
from ftirlab.core.names import PathLike

_PACKAGE = Path(__file__).parent.parent


def manual_folder() -> Path:
    """It holds README.md and ``docs``."""
    return _checkout() or _PACKAGE / "manual"


def shipped(kind: str) -> dict[str, Path]:
    """The files of one folder of ``configs``, by name."""
    folder = (_checkout() or _PACKAGE) / "configs" / kind
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate(kind: str, name: PathLike) -> Path:
    """A file, or else the shipped one of that name."""
    if Path(name).is_file():
        return Path(name)
    choices = shipped(kind)
    if str(name) not in choices:
        raise InputError(
            f"'{name}' is neither a file nor one of the shipped {kind}: {', '.join(choices)}."
        )
    return choices[str(name)]


def _checkout() -> Path | None:
    root = _PACKAGE.parent.parent
    return root if _PACKAGE.parent.name == "src" and (root / "configs").is_dir() else None
