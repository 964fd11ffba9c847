"""The JSON that commands print for programs to read."""

import json
from collections.abc import Mapping
from typing import Any, Final

FORMAT: Final = 1


def document_text(contents: Mapping[str, Any], indent: int | None = None) -> str:
    """JSON has no infinity, so an unknown bound or gap becomes null."""
    finite = json.loads(json.dumps(dict(contents)), parse_constant=lambda _: None)
    return json.dumps({"format": FORMAT} | finite, indent=indent)
