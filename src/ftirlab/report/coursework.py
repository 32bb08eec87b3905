"""What the report of a guided practical holds for whoever marks it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ftirlab.core.plots import Plot
from ftirlab.core.report_parts import Table


@dataclass(frozen=True)
class Lesson:
    """One step, as its page in the window shows it. ``equation`` may hold simple HTML."""

    title: str
    equation: str
    parts: Sequence[str | Table | Plot]
    mistakes: Sequence[str]
    remarks: Sequence[str]
    question: str
    answer: str


@dataclass(frozen=True)
class Coursework:
    """``seed`` is that of the guide, on a simulated bench. ``symbols`` may hold simple HTML."""

    names: str
    group: str
    seed: int | None
    not_done: Sequence[str]
    lessons: Sequence[Lesson]
    symbols: Mapping[str, str]
    sources: Table

    def to_json(self) -> dict[str, Any]:
        keys = [heading.lower() for heading in self.sources.headings]
        return {
            "names": self.names,
            "group": self.group,
            "seed": self.seed,
            "not_done": self.not_done,
            "answers": [
                {"step": each.title, "question": each.question, "answer": each.answer}
                for each in self.lessons
                if each.question
            ],
            "sources": [dict(zip(keys, row, strict=True)) for row in self.sources.rows],
        }
