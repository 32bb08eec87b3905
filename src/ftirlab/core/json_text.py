"""Results as JSON that any program can read."""

import json
from typing import Any


def to_json(document: Any, indent: int | None = None) -> str:
    """Strict JSON, in which a number that is not finite becomes null."""
    try:
        return json.dumps(document, indent=indent, allow_nan=False, default=_plain)
    except ValueError:
        lenient = json.loads(json.dumps(document, default=_plain), parse_constant=lambda _: None)
        return json.dumps(lenient, indent=indent)


def _plain(value: Any) -> Any:
    if hasattr(value, "to_json"):
        return value.to_json()
    return value.tolist() if hasattr(value, "tolist") else str(value)
