"""The benches and procedures that come with ftirlab."""

from pathlib import Path

from ftirlab.core.errors import InputError
from ftirlab.core.names import PathLike

_PACKAGE = Path(__file__).parent.parent


def shipped(kind: str) -> dict[str, Path]:
    """The files of one folder of ``configs``, by name."""
    checkout = _PACKAGE.parent.parent
    in_checkout = _PACKAGE.parent.name == "src" and (checkout / "configs").is_dir()
    folder = (checkout if in_checkout else _PACKAGE) / "configs" / kind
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
