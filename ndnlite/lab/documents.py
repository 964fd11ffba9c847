"""The JSON that commands print for programs to read."""

import json
import math
from collections.abc import Mapping
from typing import Any, Final

FORMAT: Final = 1


def document_text(contents: Mapping[str, Any], indent: int | None = None) -> str:
    """JSON has no infinity, so an unknown bound or gap becomes null."""
    return json.dumps({"format": FORMAT} | _finite(dict(contents)), indent=indent)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
