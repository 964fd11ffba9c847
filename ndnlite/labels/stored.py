"""Reading the labels that `ndnlite labels --json` and `ndnlite choose-k --json` print."""

import json
import re
from pathlib import Path

from ndnlite.errors import InputError
from ndnlite.reading.text import read_text
from ndnlite.reading.values import shown, without_repeats


def read_labels(path: Path, k: int) -> dict[str, int]:
    """Each router's label. The file must use every label below k, and no other."""
    try:
        stored = json.loads(read_text(path), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}: not JSON ({error.msg})") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(stored, dict) or not isinstance(stored.get("labels"), dict):
        raise InputError(f'{path}: no "labels" table; write the file with `ndnlite labels --json`')
    if stored.get("format", 1) not in (1, "1"):
        raise InputError(f"{path}: format {shown(stored['format'])} is not known to this version")
    labels = {}
    for router, label in stored["labels"].items():
        if not (digits := re.fullmatch(r"([0-9]{1,9})(\.0)?", str(label))):
            raise InputError(f"{path}: router {shown(router)}: {shown(label)} is not a label")
        labels[router] = int(digits[1])
    used = set(labels.values())
    if len(used) != k or max(used, default=-1) != k - 1:
        found = f"{len(used)} labels, from {min(used)} to {max(used)}" if used else "no label"
        raise InputError(f"{path}: the file uses {found}, but k = {k}")
    return labels
