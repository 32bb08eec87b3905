"""What is public keeps working: public_face.txt may gain lines, and never loses one.

Run this file with Python to add what is new.
"""

import inspect
from pathlib import Path

import click
from pydantic import BaseModel

import ftirlab
from ftirlab.cli import ftirlab as root
from ftirlab.pipeline.pipeline import stage_classes

LIST = Path(__file__).with_name("public_face.txt")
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


def public_face():
    stages = stage_classes().items()
    keys = [f"{name}.{key}" for name, stage in stages for key in stage.settings_model.model_fields]
    return {*commands(root, "ftirlab"), *names(), *keys}


def test_the_public_face_is_as_listed():
    listed, present = set(LIST.read_text("utf-8").splitlines()), public_face()
    assert listed - present == set(), "This breaks programs written against a release."
    assert present - listed == set(), "Add these to the list, if they are meant to stay."


if __name__ == "__main__":
    listed = set(LIST.read_text("utf-8").splitlines())
    LIST.write_text("".join(f"{line}\n" for line in sorted(listed | public_face())), "utf-8")
