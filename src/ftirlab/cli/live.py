"""What the commands that drive a bench share: progress, prompts, signals and the wire log."""

import logging
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ftirlab.cli.arguments import Target
from ftirlab.cli.output import Output
from ftirlab.cli.printer import Printer
from ftirlab.core.errors import InputError, StorageError
from ftirlab.core.notice import Notice
from ftirlab.core.writing import appending

if TYPE_CHECKING:
    from ftirlab.bench import Question
    from ftirlab.bench.connected import Bench
    from ftirlab.bench.description import BenchDescription
    from ftirlab.core.events import Event
    from ftirlab.experiment.recording import RunSummary

_SIGNAL_DELAY = 0.2  # s; the Ctrl-C or hang-up that ends a read is heard by another thread

bench_option = click.option(
    "--bench", required=True, metavar="BENCH", help="A bench file, or a shipped one: simulated, ..."
)
wire_log_option = click.option(
    "--wire-log",
    type=Target("wire log"),
    help="Log every byte exchanged, for a bug report.",
)


@contextmanager
def wire_log_to(path: Path | None) -> Iterator[None]:
    if path is None:
        yield
        return
    with appending(path, "wire log"):
        logger, handler = logging.getLogger("ftirlab.wire"), logging.FileHandler(path, "a", "utf-8")
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        logger.addHandler(handler)
        logger.setLevel(logging.DEBUG)
        try:
            yield
        finally:
            logger.removeHandler(handler)
            logger.setLevel(logging.NOTSET)
            handler.close()


class Terminal:
    """Shows a run's events, and puts its questions to whoever sits at the keyboard.

    The run never waits for the screen: all that is shown goes through a `Printer`.
    """

    def __init__(self, output: Output, quiet: bool = False) -> None:
        from rich.console import Console

        from ftirlab.bench.control import Control

        self.control = Control()
        self._output, self._quiet = output, quiet
        self._status = Console(stderr=True).status("Connecting")
        self._step, self._left_unsafe = "", False
        self._printer = Printer(self._end_for_want_of_a_reader)

    def bench(self, description: "BenchDescription") -> "Bench":
        from ftirlab.bench.connected import Bench

        return Bench(description, operator=self._ask, tell=self._tell, control=self.control)

    @contextmanager
    def attending(self) -> Iterator[Callable[["Event"], None]]:
        """While this lasts, Ctrl-C stops the run in good order."""
        from ftirlab.bench.control import Stopped, signals_handled

        # The printer is awaited last, when the bench is safe and a signal simply ends the program.
        with self._printer, signals_handled(self.control, _to_stderr):
            self._printer.put(self._status.start)
            try:
                yield self._show
            except Stopped:
                if self.control.failure:
                    raise self.control.failure from None
                self._printer.put(partial(_to_stderr, "Stopped before the first step."))
                sys.exit(130)
            finally:
                self._printer.put(self._status.stop, essential=True)
                if self.control.aborting and not self.control.failure:
                    self._printer.exit_code = 1 if self._left_unsafe else 130

    def conclude(self, summary: "RunSummary", report: Path | None) -> None:
        output, end = self._output, summary.to_json()
        with suppress(OSError):  # standard error may be closed too
            output.warn(summary.warnings)
        output.say()
        output.results(summary.analysis.lines)
        output.say(f"{summary.status.capitalize()}. Frames in {summary.path}: {summary.frames}.")
        if summary.analysis.trends.repeats:
            output.say(
                "The table has the last of each label. A report's trends.csv has the others."
            )
        if report and _may_report(summary, report):
            end["report"] = str(summary.analysis.write_report(report))
            output.say(f"Report: {end['report']}")
        elif summary.frames:
            output.say(f'For a report: ftirlab replay "{summary.path}" -o results')
        if report and "report" not in end:
            text = f"No report was written, and {report} is as it was."
            output.tell_of_file(Notice(text, code="no-report", source="run"))
        output.last_event(end, summary.warnings)
        if summary.error:
            raise click.ClickException(summary.error)
        if summary.unsafe or not summary.complete:
            sys.exit(1 if summary.unsafe else 130)

    def show_activity(self, text: str) -> None:
        from rich.text import Text

        self._status.update(Text(text))

    def _show(self, event: "Event") -> None:
        from ftirlab.bench.events import BenchWarned, StepBegun, TemperaturesRead
        from ftirlab.experiment.events import FrameRecorded, MadeSafe, ResultFound, RunStarted

        if isinstance(event, TemperaturesRead):
            readings = ", ".join(f"{name} {k:.2f} K" for name, k in event.temperatures.items())
            self.show_activity(f"{self._step}  ({readings})" if readings else self._step)
            return
        if isinstance(event, StepBegun):
            self._step = event.description
            self.show_activity(self._step)
        if self._quiet or not event.kind:
            return
        if self._output.as_json:
            self._printer.put(partial(self._output.event, event.to_json()))
        match event:
            case FrameRecorded(frame):
                self._say(f"Frame {frame.index}: {frame.data.name}")
            case ResultFound(revised=False):
                for name, reading in event.readings.items():
                    self._say(f"    {name.replace('_', ' ')}: {reading}")
                if event.warnings:
                    self._printer.put(partial(self._output.warn, event.warnings))
            case RunStarted(simulated=True):
                self._say("This bench is SIMULATED.")
            case BenchWarned(notice):
                self._printer.put(partial(self._output.warn, [notice]))
            case MadeSafe(unsafe) if unsafe:
                self._left_unsafe = True
                self._printer.put_first(partial(self._output.warn, unsafe))

    def _end_for_want_of_a_reader(self) -> None:
        self.control.fail(StorageError("Standard output was closed, so the run was ended."))

    def _say(self, text: str) -> None:
        if not self._output.as_json:
            # Through sys.stdout, which keeps it above the status line.
            self._printer.put(partial(print, text, flush=True))

    def _tell(self, question: "Question") -> None:
        self._printer.put(partial(_to_stderr, question.message), essential=True)

    def _ask(self, question: "Question") -> str:
        text = question.message + (" " if question.expects else " Then press Enter. ")
        for job in (
            partial(self._output.event, {"event": "prompt", "message": question.message}),
            self._status.stop,
            partial(click.echo, text, nl=False, err=True),
        ):
            self._printer.put(job, essential=True)
        # Reading cannot be interrupted on every system, so it is left to a thread.
        answers: queue.Queue[str] = queue.Queue()
        threading.Thread(target=lambda: answers.put(read_line()), daemon=True).start()
        while True:
            self.control.check_stop()
            with suppress(queue.Empty):
                answer = answers.get(timeout=0.1)
                break
        if not answer:
            time.sleep(_SIGNAL_DELAY)
            self.control.check_stop()
            raise InputError(f"Nobody is at the keyboard to answer: {question.message}")
        self._printer.put(self._status.start)
        return answer.strip()


def _may_report(summary: "RunSummary", folder: Path) -> bool:
    """What is left of a run that went wrong must not take the place of a good report."""
    from ftirlab.report.output import PAGE

    went_well = summary.complete and bool(summary.analysis.results)
    return summary.frames > 0 and (went_well or not (folder / PAGE).exists())


def read_line() -> str:
    """Byte by byte, since a thread that waits in a buffered read can crash Python's exit."""
    source = getattr(sys.stdin, "buffer", None)
    source = getattr(source, "raw", source)
    try:
        return source.readline().decode(errors="replace") if source else ""
    except OSError:
        return ""


def _to_stderr(message: str) -> None:
    with suppress(OSError, RuntimeError):
        print(message, file=sys.stderr, flush=True)
