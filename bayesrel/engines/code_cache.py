"""Folders of compiled code, each kept as one archive in the user's cache folder.

An archive is replaced in one step, and its checksums are tested as it is read. So a process sees a whole
entry or none, whatever others are doing.

The archives hold pickles and machine code, which run when they are loaded. So the store is used only if no
other user could have written to it.
"""

import os
import stat
import zipfile
from contextlib import suppress
from pathlib import Path

import platformdirs

from bayesrel.errors import DataError
from bayesrel.files import atomic

MAX_ENTRIES = 200  # of a few hundred kilobytes each; those used longest ago go first


def folder() -> Path:
    return (
        Path(os.environ.get("BAYESREL_CACHE") or platformdirs.user_cache_path("bayesrel", False)) / "models"
    )


def fetch(key: str, into: Path) -> None:
    """Unpack an entry, or raise an error if it is missing or damaged."""
    entry = folder() / f"{key}.zip"
    _require_private(folder())
    with entry.open("rb") as file:
        if not _is_private(os.fstat(file.fileno())):
            raise PermissionError(f"Another user can write {entry}.")
        with zipfile.ZipFile(file) as archive:
            archive.extractall(into)
    with suppress(OSError):
        entry.touch()


def store(key: str, source: Path) -> None:
    """Keep the files below `source`, if the cache can be written."""
    with suppress(OSError, DataError):
        folder().mkdir(0o700, parents=True, exist_ok=True)
        _require_private(folder())
        entry = folder() / f"{key}.zip"
        with atomic(entry) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            for path in source.rglob("*"):
                archive.write(path, path.relative_to(source))
        entry.chmod(0o600)
        by_use = sorted(folder().glob("*.zip"), key=os.path.getmtime)
        for entry in by_use[:-MAX_ENTRIES]:
            entry.unlink()


def _require_private(path: Path) -> None:
    if not _is_private(path.stat()):
        raise PermissionError(f"Another user owns {path}, or can write to it.")


def _is_private(status: os.stat_result) -> bool:
    """Tell whether a file is this user's, and writable by no other. Windows has no such bits to test."""
    if not hasattr(os, "geteuid"):
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
