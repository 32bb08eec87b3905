"""Keyword arguments of the public functions, whose callers are often not programmers."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from pydantic import BaseModel

from ftirlab.core.errors import InputError
from ftirlab.core.settings import suggest

P = ParamSpec("P")
R = TypeVar("R")


def refusing_misspelt(function: Callable[P, R]) -> Callable[P, R]:
    """An unknown keyword raises `InputError` with the nearest known one, as in a settings file."""
    known = list(inspect.signature(function).parameters)

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        for name in keywords:
            if name not in known:
                raise InputError(
                    f"{function.__name__}: unknown key '{name}'. {suggest(name, known)}"
                )
        return function(*arguments, **keywords)

    return checked


def fields_among(arguments: Mapping[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """Of a function's ``locals()``, the arguments that are a settings model's fields."""
    return {name: arguments[name] for name in model.model_fields if name in arguments}
