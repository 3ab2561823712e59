"""Folders of compiled code, each kept as one archive in the user's cache folder.

An archive is replaced in one step, and its checksums are tested as it is read. So a process sees a whole
entry or none, whatever others are doing.
"""

import os
import zipfile
from contextlib import suppress
from pathlib import Path

import platformdirs

from bayesrel.errors import DataError
from bayesrel.files import atomic

MOST_ENTRIES = 200  # of a few hundred kilobytes each; those used longest ago go first


def folder() -> Path:
    return (
        Path(os.environ.get("BAYESREL_CACHE") or platformdirs.user_cache_path("bayesrel", False)) / "models"
    )


def fetch(key: str, into: Path) -> None:
    """Unpack an entry, or raise an error if it is missing or damaged."""
    entry = folder() / f"{key}.zip"
    with zipfile.ZipFile(entry) as archive:
        archive.extractall(into)
    with suppress(OSError):
        entry.touch()


def store(key: str, source: Path) -> None:
    """Keep the files below `source`, if the cache can be written."""
    with suppress(OSError, DataError):
        folder().mkdir(0o700, parents=True, exist_ok=True)
        with atomic(folder() / f"{key}.zip") as scratch, zipfile.ZipFile(scratch, "w") as archive:
            for path in source.rglob("*"):
                archive.write(path, path.relative_to(source))
        by_use = sorted(folder().glob("*.zip"), key=os.path.getmtime)
        for entry in by_use[:-MOST_ENTRIES]:
            entry.unlink()
