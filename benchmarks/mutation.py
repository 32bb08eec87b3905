"""Makes small changes to the source, one at a time, and counts those that no quick test notices.

The changes are mutmut's. Its own runner leaves out properties and cached functions, draws no
sample and sets no cap on memory, so they are run here. Each is made in the memory of a forked
process, which runs the tests that reach its line. No source file is touched. It needs Linux.

python benchmarks/mutation.py PART 0:300 [TEST ...]     these places of a seeded draw
python benchmarks/mutation.py PART again [TEST ...]     those that the last draw left alive

PART is physics, calibration or engine. Each verdict is kept in build/mutation. A mutant's name is
its file, its function and its number there, so `again` holds while that function stays as it is.
"""

import __future__

import ast
import difflib
import gc
import hashlib
import json
import math
import os
import re
import resource
import signal
import sys
import textwrap
import time
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import FunctionType

import measuring  # noqa: F401
import psutil
import pytest
from _pytest.runner import runtestprotocol
from mutmut.configuration import config
from mutmut.mutation.file_mutation import create_mutations

ROOT = Path(__file__).resolve().parent.parent
VERDICTS = ROOT / "build" / "mutation"
SEED = 21
QUICK = 1.0  # s of CPU; a slower test is left out
SPARE_MEMORY = 2**30  # bytes that a mutant may add
SLOWDOWN = 3  # a mutant that takes so many times as long as the tests should is killed
LONGEST_WAIT = 300  # s by the clock, for a test that hangs without using the processor
RUN_AT_IMPORT = ("_cosines", "_norton_beer")  # so a change in memory comes too late for them


@dataclass(frozen=True)
class Part:
    folder: str
    tests: str
    not_these: tuple[str, ...] = ()

    def files(self):
        found = sorted((ROOT / "src/ftirlab" / self.folder).glob("*.py"))
        return [path for path in found if path.stem not in self.not_these]


PARTS = {
    "physics": Part(
        "physics",
        "physics airs/test_channels.py rolls/test_solar_reference.py "
        "analysis/test_channeling.py::test_the_models_match_sfit4",
    ),
    "calibration": Part(
        "analysis/calibration",
        "analysis/test_calibration.py analysis/test_calibration_instrument.py "
        "analysis/test_alignment.py analysis/test_calibration_budget.py "
        "analysis/test_calibration_doubts.py analysis/test_phase.py "
        "pipeline/test_pipeline.py::test_the_calibration_reuses_an_fft_only_if_it_is_the_right_one",
    ),
    "engine": Part("pipeline", "pipeline", not_these=("plots", "roll", "sky")),
}
IN_OTHER_PROCESSES = "tests/pipeline/test_outside_stage.py"  # which never see a mutant


@dataclass
class Mutant:
    path: Path
    function: ast.FunctionDef
    statement: ast.stmt
    mutation: object  # mutmut's
    module: object  # LibCST's tree of the file
    number: int  # among those of functions of this name in this file

    @property
    def name(self):
        return f"{self.path.stem}.{self.function.name}.{self.number}"

    @property
    def lot(self):
        """Its place in the draw, which changes to other functions do not move."""
        return hashlib.sha256(f"{SEED} {self.name}".encode()).digest()

    @cached_property
    def source(self):
        change = self.mutation
        function = change.contained_by_top_level_function
        return self.module.code_for_node(
            function.deep_replace(change.original_node, change.mutated_node)
        )

    def difference(self):
        before = self.module.code_for_node(self.mutation.contained_by_top_level_function)
        lines = difflib.unified_diff(before.splitlines(), self.source.splitlines(), n=0)
        return [f"{line[0]} {line[1:].strip()}" for line in list(lines)[3:]]

    def put_into(self, function):
        """Everything that holds the function, a property or a cache too, now runs the mutant."""
        # Only inside a class does a method get the cell that super() needs.
        source = f"class Holder:\n{textwrap.indent(self.source, ' ')}"
        flags, made = __future__.annotations.compiler_flag, {}
        exec(compile(source, self.name, "exec", flags), function.__globals__, made)
        mutated = vars(made["Holder"])[self.function.name]
        for each in ("__code__", "__defaults__", "__kwdefaults__"):
            setattr(function, each, getattr(mutated, each))


def mutants_of(path):
    # mutmut passes over a function with a decorator, so it is shown none.
    source = re.sub(r"(?m)^( *)@", r"\1# @", path.read_text("utf-8"))
    statements = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.stmt)]
    module, mutations, *_ = create_mutations(str(path), source)
    counts = Counter()
    for mutation in mutations:
        line = mutation.source_span.start_line
        around = [each for each in statements if each.lineno <= line <= each.end_lineno]
        if function := next((each for each in around if isinstance(each, ast.FunctionDef)), None):
            counts[function.name] += 1
            yield Mutant(path, function, around[-1], mutation, module, counts[function.name])


def passes(test):
    return not any(each.failed for each in runtestprotocol(test, log=False, nextitem=None))


class Trial:
    """A plugin that takes the place of pytest's loop over the tests."""

    def __init__(self, mutants, verdicts):
        self.mutants, self.verdicts = mutants, verdicts
        self.files = {str(mutant.path) for mutant in mutants}
        self.seconds, self.reaching = {}, defaultdict(set)
        self.kills = defaultdict(Counter)

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            pytest.exit("The tests could not be collected.")
        self.find_caches()
        for test in session.items:
            self.survey(test)
        quick = [test for test in session.items if self.seconds[test] <= QUICK]
        seconds = sum(self.seconds[test] for test in quick)
        print(f"{len(quick)} of {len(self.seconds)} tests are quick, and take {seconds:.1f} s.")
        for test in session.items:
            if test not in quick:
                print(f"    Left out, at {self.seconds[test]:.1f} s: {test.name}")
        self.find_caches()
        self.functions = [
            each
            for each in gc.get_objects()
            if type(each) is FunctionType and each.__code__.co_filename in self.files
        ]
        gc.freeze()  # or else each fork copies the memory that the collector walks through
        if failing := self.first_to_fail(quick):
            pytest.exit(f"{failing.nodeid} fails in a fork, without any mutant.")
        for mutant in self.mutants:
            verdict, line = self.judge(mutant), mutant.mutation.source_span.start_line
            print(json.dumps([mutant.name, verdict]), file=self.verdicts, flush=True)
            if verdict != "killed":
                title = f"{mutant.name}, line {line}: {verdict}"
                print(title, *mutant.difference(), sep="\n    ", flush=True)
        return True

    def find_caches(self):
        modules = [module for name, module in sys.modules.items() if name.startswith("ftirlab")]
        values = [value for module in modules for value in vars(module).values()]
        self.caches = [each for each in values if hasattr(type(each), "cache_clear")]

    def forget(self):
        for cache in self.caches:
            cache.cache_clear()

    def survey(self, test):
        """Notes how long a test takes, and which lines it reaches."""

        def note(frame, event, _):
            if frame.f_code.co_filename not in self.files:
                return None
            self.reaching[frame.f_code.co_filename, frame.f_lineno].add(test)
            return note

        self.forget()
        start, imported = time.process_time(), len(sys.modules)
        sys.settrace(note)
        passed = passes(test)
        sys.settrace(None)
        self.seconds[test] = time.process_time() - start
        if not passed:
            pytest.exit(f"{test.nodeid} fails without any mutant.")
        if len(sys.modules) > imported and QUICK < self.seconds[test] < 3 * QUICK:
            self.survey(test)  # the time may have been that of an import

    def judge(self, mutant):
        lines = range(mutant.statement.lineno, mutant.statement.end_lineno + 1)
        reaching = set().union(*(self.reaching[str(mutant.path), line] for line in lines))
        kills = self.kills[mutant.function]
        tests = [test for test in reaching if self.seconds[test] <= QUICK]
        if not tests:
            return "not reached"
        tests.sort(key=lambda test: self.seconds[test] / (1 + 10 * kills[test]))
        if killer := self.first_to_fail(tests, mutant):
            kills[killer] += 1
        return "killed" if killer else "survived"

    def first_to_fail(self, tests, mutant=None):
        reading, writing = os.pipe()
        if not (child := os.fork()):
            self.try_in_child(mutant, tests, writing)
        os.close(writing)
        with os.fdopen(reading, "rb") as pipe:
            progress = pipe.read()
        os.waitpid(child, 0)
        if not progress:
            pytest.exit(f"{mutant.name} could not be put in place.")
        return [*tests, None][len(progress) - 1]

    def try_in_child(self, mutant, tests, pipe):
        """Writes a byte once the mutant is in place, and another for each test that passes."""
        try:
            seconds = math.ceil(1 + SLOWDOWN * sum(self.seconds[test] for test in tests))
            memory = psutil.Process().memory_info().vms + SPARE_MEMORY
            resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
            signal.alarm(LONGEST_WAIT)
            if mutant:
                mutant.put_into(self.function_of(mutant))
            self.forget()
            os.write(pipe, b".")
            for test in tests:
                if not passes(test):
                    break
                os.write(pipe, b".")
        finally:
            os._exit(0)

    def function_of(self, mutant):
        # A function's code starts at its first decorator, and so at or before its def.
        named = [
            each
            for each in self.functions
            if each.__code__.co_filename == str(mutant.path)
            and each.__code__.co_name == mutant.function.name
            and each.__code__.co_firstlineno <= mutant.function.lineno
        ]
        return max(named, key=lambda each: each.__code__.co_firstlineno)


def read_verdicts(path):
    return dict(map(json.loads, path.read_text().splitlines()))


def main(name, places, *tests):
    part, record = PARTS[name], VERDICTS / f"{name}.jsonl"
    os.chdir(ROOT)
    sys.path.insert(0, str(ROOT / "src"))
    VERDICTS.mkdir(parents=True, exist_ok=True)
    # One change to each text is enough; these two would only change its case.
    config().disable_mutation_types = ["string.lower", "string.upper"]
    mutants = [mutant for path in part.files() for mutant in mutants_of(path)]
    print(f"There are {len(mutants)} mutants of {name}.")
    mutants.sort(key=lambda mutant: mutant.lot)
    if places == "again":
        alive = {key for key, verdict in read_verdicts(record).items() if verdict != "killed"}
        drawn = [mutant for mutant in mutants if mutant.name in alive]
    else:
        drawn = mutants[slice(*map(int, places.split(":")))]
    drawn = [mutant for mutant in drawn if mutant.function.name not in RUN_AT_IMPORT]
    for path in {mutant.path for mutant in drawn}:
        import_module(".".join(path.relative_to(ROOT / "src").with_suffix("").parts))
    tests = tests or [f"tests/{each}" for each in part.tests.split()]
    with record.open("a" if places == "again" else "w") as verdicts:
        options = ["-qq", "-p", "no:cacheprovider", "--timeout=0"]
        options += ["--ignore", IN_OTHER_PROCESSES]
        status = pytest.main([*options, *tests], [Trial(drawn, verdicts)])
    print(dict(Counter(read_verdicts(record).values())))
    return status


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[1] not in PARTS:
        sys.exit(__doc__)
    sys.exit(main(*sys.argv[1:]))
