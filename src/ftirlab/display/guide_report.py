"""The report of a guided practical: its steps as the window shows them, then the details."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice, notices
from ftirlab.core.plots import Plot
from ftirlab.core.report_parts import Section, Table
from ftirlab.core.writing import guarded
from ftirlab.display.guide import Judge, StepResult
from ftirlab.experiment.analysis import format_time
from ftirlab.experiment.guide import GuideStep
from ftirlab.experiment.guide_progress import Progress
from ftirlab.pipeline import Outcome
from ftirlab.report.coursework import Coursework, Lesson
from ftirlab.report.output import write_report


def write_practical_report(
    folder: Path, judge: Judge, progress: Progress, facts: Sequence[str], notes: Sequence[Notice]
) -> Path:
    """``notes`` are doubts about the bench that belong to no one step. Gives the page."""
    analysis, results, guide = judge.work.analysis, judge.results, progress.guide
    if not judge.work.outcomes:
        raise InputError("Nothing has been measured yet, so there is nothing to report.")
    lessons = list(_lessons(progress, results))
    coursework = Coursework(
        names=progress.names.strip(),
        group=progress.group.strip(),
        seed=progress.seed,
        not_done=[_title(number, guide.steps[number]) for number in not_done(progress)],
        lessons=lessons,
        symbols=guide.symbols_in(" ".join(lesson.equation for lesson in lessons)),
        sources=_sources(progress, judge.work.outcomes),
    )
    report = analysis.report()
    of_the_guide = [
        notice.about(guide.steps[number].title)
        for number, result in sorted(results.items())
        for notice in result.mistakes
        if notice.source == "guide"
    ]
    report = replace(
        report,
        facts=facts,
        sections=_details(report.sections, lessons, _explaining_answers(judge, progress)),
        warnings=[
            each.for_the_window() for each in notices([*notes, *of_the_guide, *report.warnings])
        ],
        coursework=coursework,
    )
    with guarded([*(each.path for each in progress.sources.values()), *analysis.pipeline.files()]):
        return write_report(folder, report)[0]


def not_done(progress: Progress) -> list[int]:
    """The steps that are left, without the optional ones and the report's own."""
    done = {*progress.sources, *progress.shown}
    return [
        number
        for number, step in enumerate(progress.guide.steps)
        if number not in done and not step.optional and step.show != "report"
    ]


def _title(number: int, step: GuideStep) -> str:
    return f"{number + 1}. {step.title}"


def _lessons(progress: Progress, results: Mapping[int, StepResult]) -> Iterator[Lesson]:
    """Steps that only serve others are left to the appendix, unless they hold a question.

    The blackbodies share one plot, so the first of them stands for all.
    """
    steps = progress.guide.steps
    signals = [n for n in sorted(results) if steps[n].show == "signal" and results[n].plot]
    for number, step in enumerate(steps):
        result, answer = results.get(number), progress.answers.get(number, "").strip()
        is_background = step.measure is not None and step.measure.role == "background"
        serves = number in signals[1:] or is_background
        has_question = bool(step.asks) and (result is not None or not step.optional)
        if not (answer or has_question or (result and (result.mistakes or not serves))):
            continue
        title, parts = _title(number, step), list[str | Table | Plot]()
        if result:
            parts = [result.plot] if result.plot and number not in signals[1:] else []
            if number in signals[:1] and len(signals) > 1:
                title = f"{title}, and those that follow it"
            else:
                parts += result.parts
        yield Lesson(
            title=title,
            equation=step.equation,
            parts=parts if result else ["This step was not done."],
            mistakes=result.mistakes if result else (),
            remarks=result.remarks if result else (),
            question=step.asks,
            answer=answer,
        )


def _explaining_answers(judge: Judge, progress: Progress) -> list[str]:
    """The title of the section that says why the methods differ, if the students are asked that."""
    pipeline = judge.work.analysis.pipeline
    is_asked = any(step.asks for step in progress.guide.steps if step.show == "methods")
    if not is_asked or (amounts := pipeline.conclusions().get("gas")) is None:
        return []
    return [section.title for section in pipeline.stages["gas"].report_sections(amounts)[1:]]


def _details(
    sections: Sequence[Section], lessons: Sequence[Lesson], without_prose: Sequence[str]
) -> list[Section]:
    """Without what the steps have shown already."""

    def identity(part: str | Table | Plot) -> str | Table:
        return part.title if isinstance(part, Plot) else part

    shown = [identity(part) for lesson in lessons for part in lesson.parts]
    details = []
    for section in sections:
        parts = [
            part
            for part in section.parts
            if identity(part) not in shown
            if not (isinstance(part, str) and section.title in without_prose)
        ]
        if not all(isinstance(part, str) for part in parts):
            details.append(Section(section.title, parts))
    return details


def _sources(progress: Progress, outcomes: Mapping[int, Outcome]) -> Table:
    rows = []
    for number, source in sorted(progress.sources.items()):
        title = _title(number, progress.guide.steps[number])
        if source.frame is None:
            rows.append([title, source.name, source.typed, source.checksum])
        else:
            time = outcomes[number].frame.time if number in outcomes else None
            when = format_time(time)[:19].replace("T", " ")
            rows.append([title, source.name, str(source.frame), when])
    last = ("Given", "Checksum") if progress.bench is None else ("Frame", "UTC")
    return Table(("Step", "File", *last), rows)
