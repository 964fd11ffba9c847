"""Writing files for the user to edit."""

from pathlib import Path

from ndnlite.errors import InputError


def write_new(files: dict[Path, str]) -> None:
    """Write none of them if one exists already."""
    for file in files:
        if file.exists():
            raise InputError(f"{file} exists already; name another file or folder")
    for file, text in files.items():
        try:
            with file.open("x", encoding="utf-8") as stream:
                stream.write(text)
        except OSError as error:
            raise InputError(f"cannot write {file}: {error.strerror}") from None
