"""Errors whose message is meant for the user."""

import os


class FtirlabError(Exception):
    """Base of every error that ftirlab raises on purpose."""


class InputError(FtirlabError, ValueError):
    """A file, setting or argument cannot be used. The message names it and the cause."""


class StorageError(FtirlabError):
    """A result or a recording could not be written."""


class DeviceError(FtirlabError):
    """An instrument failed. The message names the device and the command."""


def reason(error: BaseException) -> str:
    """The system's few words for an error, without a library's internals."""
    number = getattr(error, "errno", None)
    return os.strerror(number) if isinstance(number, int) and number > 0 else str(error)
