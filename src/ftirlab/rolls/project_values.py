"""The values of a project that are typed in a way of their own: sites, colours and times."""

import re
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field

from ftirlab.core.errors import InputError
from ftirlab.core.quantities import parse_number
from ftirlab.core.settings import Settings
from ftirlab.core.settings_fields import Shown

_SITES = {"jungfraujoch": ("Jungfraujoch", 46.5475, 7.9821, 3580.0)}
_Byte = Annotated[int, Field(ge=0, le=255)]


class RollSite(Settings):
    name: str = ""
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    """East is positive."""
    altitude: float | None = Field(None, ge=-500, le=50_000)
    """In metres, if it is known."""

    def __str__(self) -> str:
        known = _SITES.get(self.name.lower()) == tuple(value for _, value in self)
        metres = "" if self.altitude is None else f":{self.altitude:g}"
        return self.name if known else f"{self.latitude!r}:{self.longitude!r}{metres}"


def _parse_site(given: object) -> object:
    if not isinstance(given, str):
        return given
    if known := _SITES.get(given.strip().lower()):
        return dict(zip(RollSite.model_fields, known, strict=True))
    if given.count(":") not in (1, 2):
        raise InputError(
            f"'{given}' is not a site. Write LATITUDE:LONGITUDE:METRES, like 46.55:7.98:3580, "
            "or jungfraujoch."
        )
    numbers = map(parse_number, given.split(":"))
    return dict(zip(("latitude", "longitude", "altitude"), numbers, strict=False))


def _parse_colour(given: object) -> object:
    if not isinstance(given, str):
        return given
    if not re.fullmatch(r"#?[0-9a-fA-F]{6}", given.strip()):
        raise InputError(f"'{given}' is not a colour. Write it like fa5c5c: red, green, blue.")
    return tuple(bytes.fromhex(given.strip().lstrip("#")))


def _parse_moment(given: object) -> datetime:
    """A date and time with its zone. An hour's mistake would change the air mass unnoticed."""
    text = given.isoformat(" ") if isinstance(given, datetime) else str(given).strip()
    parts = re.fullmatch(r"(\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d)?) *(\S*)", text)
    if not parts or not parts[2]:
        raise InputError(
            f"'{text}' is not a time with its zone. Write it like '1951-10-12 14:55 UTC', "
            "or with +01:00 or Europe/Zurich for UTC."
        )
    return datetime.fromisoformat(parts[1]).replace(tzinfo=_parse_zone(parts[2]))


def _parse_zone(text: str) -> tzinfo | None:
    if text.upper() in ("UTC", "Z"):
        return UTC
    with suppress(ValueError, KeyError, OSError):
        return datetime.strptime(text, "%z").tzinfo if text[0] in "+-" else ZoneInfo(text)
    raise InputError(f"'{text}' is not a time zone. Write UTC, +01:00 or Europe/Zurich.")


Moment = Annotated[datetime, BeforeValidator(_parse_moment), Shown(kind="moment")]
SiteOnEarth = Annotated[RollSite, BeforeValidator(_parse_site), Shown(kind="site")]
InkColour = Annotated[
    tuple[_Byte, _Byte, _Byte], BeforeValidator(_parse_colour), Shown(kind="colour")
]
