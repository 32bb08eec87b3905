"""What is public keeps working: public_face.txt may gain lines, and never loses one.

Run this file with Python to add what is new. Name some commands to run only their examples.
"""

import inspect
import re
import sys
import tempfile
from pathlib import Path
from pkgutil import resolve_name

import click
import every_command
import pytest
from every_command import EXAMPLES, NEEDS_A_DISPLAY, documents
from pydantic import BaseModel
from support import ROOT

import ftirlab
from ftirlab.cli import ftirlab as root

LIST = Path(__file__).with_name("public_face.txt")
KEYED_BY_NAME = re.compile(
    r"(results\.(transform|temperature|emissivity|cleaning|channeling|absorbance)"
    r"|\.samples|\.methods|\.temperatures"
    r"|\.set_points|\.checks|\.surfaces|\.ppm|\.serial_ports|\.devices|\.status|\.replaced"
    r"|\.gases|\.flagged|\.bench|\.analysis\.\*|\.analysis|\.bench\.\*(\.\*)*|\.devices\.\*)$"
)
NOT_BUILT_BY_USERS = ("Calibration", "CleaningModel")


def commands(command, name):
    for parameter in command.params:
        yield from (f"{name} {flag}" for flag in parameter.opts if flag.startswith("-"))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for each in command.list_commands(context):
            yield from commands(command.get_command(context, each), f"{name} {each}")


def names():
    for name in ftirlab.__all__:
        yield name
        thing = getattr(ftirlab, name)
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        if callable(thing) and not is_error and name not in NOT_BUILT_BY_USERS:
            by_keyword = inspect.isclass(thing) and issubclass(thing, BaseModel)
            for place, each in enumerate(inspect.signature(thing).parameters.values()):
                if each.kind is not each.VAR_KEYWORD:
                    free = by_keyword or each.kind is each.KEYWORD_ONLY
                    yield f"{name}({'*' if free else place}, {each.name})"


def names_in_extending():
    """Its entry points, what its examples import, and the methods that a plug-in has or calls."""
    page = (ROOT / "docs/extending.md").read_text("utf-8")
    imported = re.findall(r"^from (ftirlab\S*) import (.+)$", page, re.MULTILINE)
    dotted = {f"{module}.{name}" for module, names in imported for name in names.split(", ")}
    dotted |= set(re.findall(r"`(ftirlab\w*(?:\.\w+)*\.[A-Z]\w+)`", page))
    dotted |= {f"ftirlab.bench.{name}" for name in ("Spectrometer", "SceneSelector")}
    dotted |= {f"ftirlab.bench.contract.{name}Contract" for name in ("Spectrometer", "Selector")}
    dotted |= {f"ftirlab.bench.scanner.{name}" for name in ("Scan", "ScanSettings")}
    for group in re.findall(r"^\| `(ftirlab\.\w+)` \| A ", page, re.MULTILINE):
        yield f"extending: entry points {group}"
    for name in dotted:
        yield f"extending: {name}"
        thing = resolve_name(name)
        for member, value in inspect.getmembers(thing, inspect.isfunction):
            ours = value.__module__.startswith("ftirlab") and not member.startswith("test_")
            if ours and (member == "__init__" or not member.startswith("_")):
                for place, each in enumerate(inspect.signature(value).parameters):
                    yield f"extending: {name}.{member}({place}, {each})"


def json_keys(name, result):
    """Each key with its path. A label or a name, which differs from run to run, counts as *."""

    def paths(value, path):
        if isinstance(value, list):
            for each in value:
                yield from paths(each, f"{path}[]")
        for key, each in value.items() if isinstance(value, dict) else ():
            inner = f"{path}.{'*' if KEYED_BY_NAME.search(path) else key}"
            if not inner.endswith("*"):
                yield inner
            if key != "notices":  # what they hold depends on there being any
                yield from paths(each, inner)

    for document in documents(result):
        kind = f" {document['event']}" if "event" in document else ""
        yield from paths(document, f"json: {name}{kind} ")


def public_face():
    stages = ftirlab.Pipeline().stages.items()
    keys = [f"{name}.{key}" for name, stage in stages for key in stage.settings_model.model_fields]
    return {*commands(root, "ftirlab"), *names(), *keys, *names_in_extending()}


def listed():
    return set(LIST.read_text("utf-8").splitlines())


def require_equal(pinned, present):
    assert pinned - present == set(), "This breaks programs written against a release."
    assert present - pinned == set(), "Add these to the list, if they are meant to stay."


def test_the_public_face_is_as_listed():
    require_equal({line for line in listed() if not line.startswith("json: ")}, public_face())


def test_every_command_has_an_example():
    assert set(every_command.commands()) - NEEDS_A_DISPLAY == set(EXAMPLES)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_json_keys_are_as_listed(examples, name):
    pinned = {line for line in listed() if line.startswith(f"json: {name} ")}
    require_equal(pinned, set(json_keys(name, examples(name)[1])))


if __name__ == "__main__":
    lines = listed() | public_face()
    with tempfile.TemporaryDirectory() as home:
        every_command.make_inputs(Path(home, "in"))
        for name in sys.argv[1:] or EXAMPLES:
            result = every_command.carry_out(name, Path(home, name))
            assert result.exit_code == 0, result.output
            lines.update(json_keys(name, result))
    LIST.write_text("".join(f"{line}\n" for line in sorted(lines | listed())), "utf-8")
