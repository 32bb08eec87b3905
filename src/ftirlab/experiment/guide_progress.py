"""How far a group has got in a guided practical, as a file from which they can go on.

It holds the guide itself and all that was typed. The measurements stay where they are: in the
recordings, or in the group's own files.
"""

import json
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any, Self

from pydantic import ConfigDict, Field, model_validator

from ftirlab.bench.description import BenchDescription
from ftirlab.core.errors import InputError
from ftirlab.core.frame import Frame
from ftirlab.core.notice import Notice
from ftirlab.core.provenance import checksum
from ftirlab.core.reading import read_bytes
from ftirlab.core.settings import Settings, validate
from ftirlab.core.shipped import shipped
from ftirlab.core.writing import write_bytes
from ftirlab.experiment.guide import (
    Guide,
    GuideFile,
    GuideStep,
    asked_with_a_file,
    frame_from_file,
    seed_and_group,
)
from ftirlab.experiment.resuming import bench_changes
from ftirlab.pipeline.settings import AnalysisSettings, merge_settings
from ftirlab.runs import Run

SUFFIX = ".practical"
_KIND = "practical"
_FORMAT = "ftirlab practical"
_VERSION = 1


class Source(Settings):
    """Where a step's measurement is: a ``frame`` of a run, or a file with what was ``typed``."""

    path: str
    frame: int | None = Field(default=None, ge=0)
    typed: str = ""
    checksum: str = ""

    @property
    def name(self) -> str:
        return PureWindowsPath(self.path).name  # which takes either kind of slash


@dataclass(frozen=True, eq=False)
class Measured:
    frame: Frame
    source: Source


def read_measured(step: GuideStep, source: Source) -> Measured:
    """Raises if the file is no longer the one whose checksum the source holds."""
    path = Path(source.path)
    if source.frame is not None:
        with Run(path) as run:
            if source.frame >= len(run):
                raise InputError(f"{path} ends before frame {source.frame}.")
            return Measured(run[source.frame], source)
    asked = asked_with_a_file(step)
    frame = frame_from_file(step, path, asked.parse(source.typed) if asked else None)
    if source.checksum not in ("", found := checksum(path)):
        raise InputError(f"{path} has changed since it was chosen. Choose it again to use it.")
    return Measured(frame, source.model_copy(update={"checksum": found}))


class Progress(Settings):
    """Steps go by their place in ``guide``, which holds only those that this group is offered."""

    model_config = ConfigDict(frozen=False)

    format: str = _FORMAT
    version: int = _VERSION
    names: str = ""
    group: str = ""
    seed: int | None = None
    bench: str | None = None
    folder: str | None = None
    answers: dict[int, str] = Field(default_factory=dict)
    sources: dict[int, Source] = Field(default_factory=dict)
    shown: list[int] = Field(default_factory=list)
    """The steps that sum up others, and have been asked to."""
    guide_folder: str
    guide: GuideFile

    @model_validator(mode="after")
    def _fits_its_guide(self) -> Self:
        steps = dict(enumerate(self.guide.steps))
        measuring = {number for number, step in steps.items() if step.measure}
        if self.sources.keys() - measuring or {*self.answers, *self.shown} - steps.keys():
            raise ValueError("it names a step that its guide does not have.")
        if (self.bench is None) == (self.folder is None):
            raise ValueError("it must name either a bench or a folder.")
        if self.seed is not None and not self.group.isdecimal():
            raise ValueError("on a simulated bench, the group must be a number.")
        return self

    @classmethod
    def on_bench(cls, guide: Guide, bench: BenchDescription) -> "Progress":
        # A shipped bench goes by its name, which holds on another computer too.
        names = {path: name for name, path in shipped("benches").items()}
        seed, group = seed_and_group(bench) or (None, "")
        where = names.get(bench.path, str(bench.path.absolute()))
        return cls._begun(guide, guide.steps_on(bench), bench=where, seed=seed, group=str(group))

    @classmethod
    def from_files(cls, guide: Guide, folder: Path) -> "Progress":
        steps = [step for step in guide.file.steps if not step.needs_bench]
        return cls._begun(guide, steps, folder=str(folder.absolute()))

    @classmethod
    def _begun(cls, guide: Guide, steps: list[GuideStep], **keys: Any) -> "Progress":
        if not steps:
            raise InputError(f"No step of '{guide.file.name}' can be done in this way.")
        file = guide.file.model_copy(update={"steps": tuple(steps)})
        return cls(guide=file, guide_folder=str(guide.folder), **keys)

    @classmethod
    def load(cls, path: Path) -> "Progress":
        """What is no longer where it was is looked for beside the file."""
        try:
            content = json.loads(read_bytes(path))
        except (ValueError, RecursionError):
            content = None
        if not isinstance(content, dict) or content.get("format") != _FORMAT:
            raise InputError(f"{path} is not a saved practical, or is damaged.")
        if content.get("version") != _VERSION:
            raise InputError(f"{path} was saved by a newer ftirlab. Install that to go on.")
        progress = validate(cls, content, str(path))
        progress._follow_to(path.absolute().parent)
        return progress

    def save(self, path: Path) -> None:
        content = self.to_json()
        content["guide"]["simulation"] = self.guide.simulation  # an infinite speed would be lost
        write_bytes(path, (json.dumps(content, indent=2) + "\n").encode(), _KIND, updating=True)

    def own_guide(self) -> Guide:
        return Guide.of(self.guide, Path(self.guide_folder), self.guide.name)

    def own_bench(self) -> BenchDescription:
        """A simulated one has the group's unknowns again."""
        assert self.bench
        bench = BenchDescription.load(self.bench)
        if self.seed is None or bench.file.simulation is None:
            return bench
        return self.own_guide().bench_for(bench, int(self.group), self.seed)

    def doubts_about(self, bench: BenchDescription) -> list[Notice]:
        """Of its differences from the bench of the recordings. Raises if it is another kind."""
        doubts = []
        for path in dict.fromkeys(source.path for source in self.sources.values()):
            try:
                run = Run(path)
            except (InputError, OSError):  # its steps will say so
                continue
            with run:
                doubts += bench_changes(run, bench)
        return doubts

    def take(self, number: int, source: Source) -> None:
        """There is one cell, so the path that was typed last holds for every sample."""
        self.sources[number] = source
        samples = self._samples_from_files()
        for each in samples if number in samples else ():
            self.sources[each] = self.sources[each].model_copy(update={"typed": source.typed})

    def settings_over(self, settings: AnalysisSettings) -> AnalysisSettings:
        """With the path through the cell, if one was typed."""
        for number in self._samples_from_files():
            if asked := asked_with_a_file(self.guide.steps[number]):
                metres = asked.parse(self.sources[number].typed)
                return merge_settings(settings, {"gas": {"path_length": metres}})
        return settings

    def _samples_from_files(self) -> list[int]:
        steps = self.guide.steps
        return [
            number
            for number, source in self.sources.items()
            if source.frame is None and (view := steps[number].measure) and view.role == "sample"
        ]

    def _follow_to(self, here: Path) -> None:
        def found(old: str, *places: Path) -> str:
            return str(next((each for each in (Path(old), *places) if each.exists()), old))

        self.guide_folder = found(self.guide_folder, here)
        if self.folder:
            among_them = any((here / each.name).exists() for each in self.sources.values())
            beside = here if among_them else here / PureWindowsPath(self.folder).name
            self.folder = found(self.folder, beside)
        for number, source in self.sources.items():
            path = found(source.path, Path(self.folder or here, source.name))
            self.sources[number] = source.model_copy(update={"path": path})
