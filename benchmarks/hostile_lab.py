"""How often a result is confidently wrong: over three sigma off, with no notice of the cause.

Each seed draws one hostile lab and one healthy one, in which any doubt is a false alarm.
"""

import argparse
import importlib
import pkgutil
from contextlib import ExitStack
from pathlib import Path

import measuring  # noqa: F401  # isort: skip

from hostile import families, scoring
from hostile.old_version import old_analysis

NAMES = [module.name for module in pkgutil.iter_modules(families.__path__)]


def run(family, seeds, analyses):
    """For each analysis, its outcomes in the hostile labs and in the healthy ones."""
    outcomes = {title: {True: [], False: []} for title in analyses}
    for seed in seeds:
        for hostile in (True, False):
            case = family.draw(seed, hostile)
            for title, analyse in analyses.items():
                outcomes[title][hostile] += scoring.judge(family, seed, case, analyse(case.data))
    return {title: (each[True], each[False]) for title, each in outcomes.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help=f"Of {', '.join(NAMES)}. Default: all.")
    parser.add_argument("--labs", type=int, default=300, help="How many seeds.")
    parser.add_argument("--first", type=int, default=10_000, help="The first seed.")
    parser.add_argument("--old", type=Path, metavar="DIR", help="Where 0.1.0 is installed.")
    parser.add_argument("--list", action="store_true", help="Show each miss and false alarm.")
    options = parser.parse_args()
    if unknown := set(options.families) - set(NAMES):
        parser.error(f"There is no family {', '.join(unknown)}.")
    if options.old and not (options.old / "ftirlab").is_dir():
        parser.error(f"{options.old} holds no ftirlab. Put it there with 'pip install --target'.")
    seeds = range(options.first, options.first + options.labs)
    for name in options.families or NAMES:
        family = importlib.import_module(f"{families.__name__}.{name}")
        with ExitStack() as stack:
            analyses = {"this version": family.analyse}
            if options.old:
                analyses["0.1.0"] = stack.enter_context(old_analysis(family, options.old))
            outcomes = run(family, seeds, analyses)
        for title, (hostile, healthy) in outcomes.items():
            print(f"\n{name}, seeds {seeds[0]} to {seeds[-1]}, {title}")
            print(scoring.table(hostile, healthy))
            if options.list:
                misses = [each for each in hostile + healthy if each.verdict == scoring.WRONG]
                print(*misses, *filter(scoring.is_false_alarm, healthy), sep="\n")


if __name__ == "__main__":
    main()
