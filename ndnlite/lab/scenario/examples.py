"""The ready scenarios: the checkout's `emulation` folder, which a wheel holds as `examples`."""

import re
from pathlib import Path

from ndnlite.errors import InputError
from ndnlite.reading.settings import suggest


def examples() -> dict[str, Path]:
    """By name, such as `thesis/vod`."""
    package = Path(__file__).parents[2]
    root = package / "examples" if (package / "examples").is_dir() else package.parent / "emulation"
    found = {
        path.relative_to(root).with_suffix("").as_posix(): path for path in root.rglob("*.toml")
    }
    return dict(sorted(found.items()))


def find_example(name: str) -> Path:
    """`thesis-vod` is `thesis/vod` too, and so is `vod` while no other has that name."""
    known = examples()
    wanted = name.lower().removeprefix("emulation/").removesuffix(".toml")
    for spell in (str, lambda own: own.replace("/", "-"), lambda own: own.rpartition("/")[2]):
        if len(found := [path for own, path in known.items() if spell(own) == wanted]) == 1:
            return found[0]
    hint = suggest(name, known) or "; `ndnlite init --list` shows them"
    raise InputError(f"there is no example {name!r}{hint}")


def purpose(example: Path) -> str:
    return example.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


def files_of(example: Path, copy: Path) -> dict[Path, str]:
    """The text of a copy of the example, and of the files beside it that it names."""
    text = example.read_text(encoding="utf-8")
    files = {
        copy: re.sub(rf"emulation/(\S+/)?{re.escape(example.name)}", lambda _: copy.name, text)
    }
    for other in sorted(example.parent.iterdir()):
        if other.is_file() and f'"{other.name}"' in text:
            files[copy.with_name(other.name)] = other.read_text(encoding="utf-8")
    return files
