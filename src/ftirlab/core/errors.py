"""Errors whose message is meant for the user."""

import os

from ftirlab.core.notice import Advice, Notice


class FtirlabError(Exception):
    """Base of every error that ftirlab raises on purpose.

    Parameters
    ----------
    *arguments : object
        The message, which is meant for the user.
    advice : Advice, optional
        What to do. The message ends with its wording for the terminal.

    Examples
    --------
    >>> try:
    ...     ftirlab.read("missing.dpt")
    ... except ftirlab.FtirlabError as error:
    ...     print(type(error).__name__)
    InputError
    """

    def __init__(self, *arguments: object, advice: Advice | None = None) -> None:
        super().__init__(*([f"{arguments[0]} {advice.terminal}"] if advice else arguments))
        self.advice = advice


class InputError(FtirlabError, ValueError):
    """A file, setting or argument cannot be used. The message names it and the cause.

    Parameters
    ----------
    *arguments, advice : object
        As for `FtirlabError`.

    Examples
    --------
    >>> try:
    ...     ftirlab.planck(1000, -20)
    ... except ftirlab.InputError as error:
    ...     print(error)
    Planck's law needs a temperature in kelvin, above zero.
    """


class StorageError(FtirlabError):
    """A result or a recording could not be written.

    Parameters
    ----------
    *arguments, advice : object
        As for `FtirlabError`.

    Examples
    --------
    >>> x = np.arange(800.0, 1200)
    >>> _ = Path("notes").write_text("This is a file, not a folder.")
    >>> try:
    ...     ftirlab.write("notes/wall.csv", ftirlab.Spectrum(x, x))
    ... except ftirlab.StorageError:
    ...     print("not written")
    not written
    """


class DeviceError(FtirlabError):
    """An instrument failed. The message names the device and the command.

    Parameters
    ----------
    *arguments, advice : object
        As for `FtirlabError`.

    Examples
    --------
    >>> try:
    ...     ftirlab.open_device("julabo", port="no-such-port", unit="C")
    ... except ftirlab.DeviceError as error:
    ...     print(error.device)
    julabo
    """

    device: str | None = None
    """The name of the device, where one raised it."""


def reason(error: BaseException) -> str:
    """The system's few words for an error, without a library's internals."""
    if type(error).__module__ == "ssl":  # whose errno is a code of its own
        return (
            f"a certificate failure: {why}"
            if (why := getattr(error, "verify_message", ""))
            else str(error)
        )
    number = getattr(error, "errno", None)
    return os.strerror(number) if isinstance(number, int) and number > 0 else str(error)


def advice_in(error: BaseException | None) -> Advice | None:
    """Also where the error only repeats another's message, with more in front."""
    while error is not None:
        if isinstance(error, FtirlabError) and error.advice:
            return error.advice
        error = error.__context__
    return None


def as_notice(error: BaseException, code: str, source: str, lead: str = "") -> Notice:
    """An error that the work survived."""
    expected = isinstance(error, FtirlabError | OSError)
    notice = Notice(lead + (str(error) if expected else repr(error)), code, source)
    notice.advice = advice_in(error)
    return notice
