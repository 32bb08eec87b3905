"""Results as JSON that any program can read."""

import json
from contextlib import suppress
from typing import Any

from ftirlab.core.names import readable


def to_json(document: Any, indent: int | None = None) -> str:
    """Strict JSON: a number that is not finite becomes null, and all text is valid Unicode."""
    with suppress(ValueError):
        text = json.dumps(document, indent=indent, allow_nan=False, default=_plain)
        if "\\ud" not in text:  # no surrogate
            return text
    lenient = readable(json.dumps(document, ensure_ascii=False, default=_plain))
    return json.dumps(json.loads(lenient, parse_constant=lambda _: None), indent=indent)


def _plain(value: Any) -> Any:
    if hasattr(value, "to_json"):
        return value.to_json()
    return value.tolist() if hasattr(value, "tolist") else str(value)
