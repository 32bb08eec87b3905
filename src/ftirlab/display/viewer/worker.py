"""The viewer's thread. The window says what is chosen, and draws the newest picture."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakSet

from ftirlab.analysis.subtraction import cancelling_factor
from ftirlab.core.arrays import Band
from ftirlab.core.errors import FtirlabError, InputError
from ftirlab.core.events import Event
from ftirlab.core.stored import stored_kind
from ftirlab.core.writing import guarded
from ftirlab.display.events import Failed, Remarked, SettingsInForce
from ftirlab.display.viewer.entries import Entry, open_entry
from ftirlab.display.viewer.picture import Choices, Picture, picture_of
from ftirlab.display.viewer.staging import Applied, apply_stage
from ftirlab.display.viewer.tables import Listing
from ftirlab.display.worker import Worker, explain
from ftirlab.formats import MeasurementFile, write
from ftirlab.pipeline import Pipeline, merge_settings

Item = TypeVar("Item")
Made = TypeVar("Made")

_MOST_FAILURES_TOLD = 3  # as many lines as a banner holds
_SETTING_FOR = {"calibration": ("calibration", "file"), "cleaning model": ("cleaning", "model")}


@dataclass(frozen=True)
class EntriesAdded(Event):
    """In the plot, they take the place of those that they were ``made_from``."""

    entries: Sequence[Entry]
    made_from: Sequence[Entry] = ()


@dataclass(frozen=True)
class BlocksRead(Event):
    """The other blocks of a file, and by its name the cause for each that cannot be read."""

    file: MeasurementFile
    entries: Sequence[Entry]
    unread: Mapping[str, str]


@dataclass(frozen=True)
class FactorFound(Event):
    factor: float


class Viewer(Worker):
    """``latest`` is the picture of the choices that were last made.

    ``saved`` holds the rows that have been written to a file.
    """

    def __init__(self) -> None:
        super().__init__("viewer")
        self.saved: WeakSet[Entry] = WeakSet()
        self.latest = Picture(Choices())
        self._choices = Choices()
        self._settings: dict[str, dict[str, Any]] = {}
        self._applied: dict[Entry, Applied] = {}
        self.submit(self._tell_settings)

    def open(self, paths: Sequence[Path], taken: Collection[str] = (), **options: str) -> None:
        """Spectra are listed, under names that are not ``taken``. A calibration is put in force."""
        self.submit(lambda: self._open(paths, set(taken), options))

    def read_blocks(self, parent: Entry) -> None:
        self.submit(lambda: self._read_blocks(parent))

    def show(self, choices: Choices) -> None:
        self.submit(lambda: self._choose(choices), replaces="choices")

    def configure(self, stage: str, changes: Mapping[str, Any]) -> None:
        self.submit(lambda: self._configure(stage, changes))

    def combine(
        self, samples: Sequence[Entry], other: Entry, how: Callable[[Entry, Entry], Entry]
    ) -> None:
        """A new row for each sample, from it and a background or a reference."""

        def work() -> None:
            if not (rest := [each for each in samples if each is not other]):
                raise InputError(f"Tick a sample in the list: only {other.name} itself is ticked.")
            if made := self._each(rest, lambda sample: how(sample, other)):
                self.post(EntriesAdded(list(made.values()), [*made, other]))

        self.submit(work)

    def find_factor(self, sample: Entry, reference: Entry, band: Band | None) -> None:
        self.submit(
            lambda: self.post(
                FactorFound(cancelling_factor(sample.spectrum(), reference.spectrum(), band))
            )
        )

    def keep_results(self) -> None:
        """List the spectra that the stage makes."""

        def work() -> None:
            for entry in self._choices.to_analyse:
                self._analyse(entry)
            made = {
                entry: Entry(f"{entry.name}, {self._choices.stage}", spectrum)
                for entry in self._choices.ticked
                if entry in self._applied and (spectrum := self._applied[entry].spectrum)
            }
            if not made:
                raise InputError("This analysis has made no new spectrum.")
            self.post(EntriesAdded(list(made.values()), list(made)))

        self.submit(work)

    def save(self, what: Entry | Listing, path: Path) -> None:
        def work() -> None:
            said: list[str] = []
            sources = [what.file.path] if isinstance(what, Entry) and what.file else []
            with guarded(sources, tell=said.append):
                if isinstance(what, Entry):
                    said += write(path, what.data)
                    self.saved.add(what)
                else:
                    what.save(path)
            self.post(Remarked(" ".join([f"Saved {path}", *said])))

        self.submit(work)

    def _open(self, paths: Sequence[Path], taken: set[str], options: Mapping[str, str]) -> None:
        def open_one(path: Path) -> Entry | None:
            if setting := _SETTING_FOR.get(stored_kind(path) or ""):
                self._configure(setting[0], {setting[1]: str(path), "enabled": True})
                self.post(Remarked(f"{path.name} is now in force under Analyse."))
                return None
            entry = open_entry(path, taken, **options)
            taken.add(entry.name)
            return entry

        self.post(EntriesAdded([each for each in self._each(paths, open_one).values() if each]))

    def _each(self, items: Sequence[Item], work: Callable[[Item], Made]) -> dict[Item, Made]:
        """One that fails is told of, and does not stop the others."""
        made, failures = {}, []
        for item in items:
            if self._closing:
                break
            try:
                made[item] = work(item)
            except Exception as error:
                failures.append(explain(error))
        if len(failures) > _MOST_FAILURES_TOLD:
            untold = len(failures) - _MOST_FAILURES_TOLD + 1
            failures[-untold:] = [f"{untold} more failed."]
        for failure in failures:
            self.post(Failed(failure))
        return made

    def _read_blocks(self, parent: Entry) -> None:
        assert parent.file
        entries, unread = [], {}
        for block in parent.other_blocks:
            if self._closing:
                return
            try:
                entries.append(parent.read_block(block))
            except FtirlabError as error:
                unread[block] = explain(error)
        self.post(BlocksRead(parent.file, entries, unread))

    def _configure(self, stage: str, changes: Mapping[str, Any]) -> None:
        settings = merge_settings(self._settings, {stage: changes})
        try:
            Pipeline(settings)  # refuses what cannot work, and then the old settings stay
            self._settings, self._applied = settings, {}
        finally:
            self._tell_settings()
        self._draw()

    def _tell_settings(self) -> None:
        """The chosen stage runs, whether or not it does by default."""
        chosen = {stage: {"enabled": True}} if (stage := self._choices.stage) else {}
        self.post(SettingsInForce(merge_settings(Pipeline(self._settings).settings, chosen)))

    def _choose(self, choices: Choices) -> None:
        before, self._choices = self._choices, choices
        if choices.stage != before.stage:
            self._tell_settings()
        same = (before.stage, before.background) == (choices.stage, choices.background)
        self._applied = {
            entry: self._applied[entry]
            for entry in choices.to_analyse
            if same and entry in self._applied
        }
        self._draw()

    def _draw(self) -> None:
        """Rows are analysed one to a job, so that a new choice never waits for all of them."""
        self.latest = picture_of(self._choices, self._applied)
        if self.latest.waiting:
            self.submit(self._analyse_next, replaces="analysis")

    def _analyse_next(self) -> None:
        waiting = (each for each in self._choices.to_analyse if each not in self._applied)
        if not self._closing and (entry := next(waiting, None)):
            self._analyse(entry)
            self._draw()

    def _analyse(self, entry: Entry) -> None:
        stage, background = self._choices.stage, self._choices.background
        if stage and entry not in self._applied and not self._closing:
            try:
                self._applied[entry] = apply_stage(stage, entry, background, self._settings)
            except Exception as error:
                self._applied[entry] = Applied(warnings=(explain(error),))
