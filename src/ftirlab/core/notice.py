"""A reason to doubt a result, in words for people and with a code for programs."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

UNCODED = "other"
"""The code of a warning that came as bare text: from a plug-in, or from a file of 0.1.0."""


class Advice(NamedTuple):
    """What to do, where that differs between the terminal and the window."""

    terminal: str
    window: str


class Notice(str):
    """A warning. It is a ``str``, so it prints and compares as its text does.

    Parameters
    ----------
    text : str
        What is doubtful and why, for people.
    code : str
        The kind of doubt, such as ``"saturated"``. The wording may change; a code does not.
    source : str
        What noticed it: a stage's name, or ``bench``, ``file``, ``run``, ``roll`` and so on.
    advice : Advice, optional
        What to do. The text ends with its wording for the terminal.

    Examples
    --------
    >>> doubt = ftirlab.Notice("The band is saturated.", "saturated", "band_mean")
    >>> print(doubt, doubt.code)
    The band is saturated. saturated
    """

    code: str
    source: str
    advice: Advice | None

    def __new__(
        cls, text: str, code: str = UNCODED, source: str = "", advice: Advice | None = None
    ) -> Self:
        notice = super().__new__(cls, f"{text} {advice.terminal}" if advice else text)
        notice.code, notice.source, notice.advice = code, source, advice
        return notice

    @classmethod
    def of(cls, text: str, source: str = "") -> "Notice":
        """Any warning as a notice. One that names no source gets this one."""
        if not isinstance(text, Notice):
            return Notice(text, source=source)
        return text if text.source else text.reworded(text, source)

    def reworded(self, text: str, source: str = "") -> "Notice":
        """The same doubt, in other words."""
        notice = Notice(text, self.code, source or self.source)
        notice.advice = self.advice
        return notice

    def about(self, subject: str) -> "Notice":
        """With the frame or file that it concerns in front, unless it is there already."""
        return self if self.startswith(subject) else self.reworded(f"{subject}: {self}")

    def for_the_window(self) -> "Notice":
        """With advice that names no flag of the command line."""
        return self.reworded(self.replace(*self.advice)) if self.advice else self


def notices(warnings: Iterable[str], source: str = "") -> list[Notice]:
    """Each once, in their order."""
    return [Notice.of(text, source) for text in dict.fromkeys(warnings)]


def notices_about(subject: str, warnings: Iterable[str]) -> list[Notice]:
    return [notice.about(subject) for notice in notices(warnings)]


def has_code(warnings: Iterable[str], code: str) -> bool:
    return any(notice.code == code for notice in notices(warnings))


def warnings_to_json(warnings: Iterable[str]) -> dict[str, Any]:
    """``warnings`` holds the texts, and ``notices`` the same with their codes."""
    found = notices(warnings)
    coded = [{"code": each.code, "source": each.source, "text": each} for each in found]
    return {"warnings": found, "notices": coded}


def warnings_from_json(stored: Mapping[str, Any]) -> tuple[Notice, ...]:
    if "notices" not in stored:
        return tuple(notices(stored["warnings"]))
    return tuple(Notice(**each) for each in stored["notices"])
