"""Temporary folders for the libraries' caches, when the usual ones cannot be written.

PyTensor and ArviZ 0.23 write below the home folder as they are imported, and fail if they cannot. The
remedy is in environment variables, so it also reaches worker processes and a notebook's kernel.
"""

import atexit
import configparser
import os
import shlex
import shutil
import sys
import tempfile
from contextlib import suppress
from datetime import date
from functools import cache
from pathlib import Path

import platformdirs


@cache
def redirect_unwritable() -> None:
    """Move each cache that cannot be written, unless the user has said where it goes.

    It is called just before the first import of PyTensor, ArviZ or Matplotlib, and not before.
    """
    with suppress(OSError):  # with no temporary folder either, whatever needs no cache still works
        if os.path.expanduser("~") == "~":  # an account with no home, on which Path.home() raises
            _set_default("USERPROFILE" if sys.platform == "win32" else "HOME")
            _date_arviz_notice()
        if not _writable(_pytensor_folder()) and not _pytensorrc_names_folder():
            # Of two values for a flag the later holds, so the user's own come last.
            ours = f"base_compiledir={shlex.quote(str(_temporary_folder() / 'pytensor'))}"
            os.environ["PYTENSOR_FLAGS"] = f"{ours},{os.environ.get('PYTENSOR_FLAGS', '')}"
        if not _writable(platformdirs.user_cache_path("arviz", "arviz")):
            _set_default("XDG_CACHE_HOME")  # on Linux, numba and Matplotlib follow it too
            _date_arviz_notice()
            if sys.platform != "linux":
                _set_default("NUMBA_CACHE_DIR")
        if not _writable(_matplotlib_folder()):
            _set_default("MPLCONFIGDIR")  # as Matplotlib would, but with warnings in every process


def _set_default(variable: str) -> None:
    if not os.environ.get(variable):
        os.environ[variable] = str(_temporary_folder())


def _date_arviz_notice() -> None:
    """Keep ArviZ 0.23's daily notice of version 1 from coming on every run, as it would with a new cache."""
    folder = platformdirs.user_cache_path("arviz", "arviz")
    if folder.is_relative_to(_temporary_folder()):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "daily_warning").write_text(date.today().isoformat())


def _writable(folder: Path) -> bool:
    """Say whether `folder` can be written or made. It takes a trial: os.access ignores Windows's rules."""
    nearest = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), folder)
    probe = nearest / f".bayesrel-{os.urandom(8).hex()}"
    try:
        probe.mkdir()
        probe.rmdir()
    except OSError:
        return False
    return True


@cache
def _temporary_folder() -> Path:
    """Make a private folder that lasts as long as this process; a shared one could hold others' code."""
    folder = tempfile.mkdtemp(prefix="bayesrel-")
    owner = os.getpid()

    @atexit.register
    def remove() -> None:
        if os.getpid() == owner:  # and not a forked child
            shutil.rmtree(folder, ignore_errors=True)

    return Path(folder)


def _pytensor_folder() -> Path:
    if sys.platform == "win32" and "LOCALAPPDATA" in os.environ:
        return Path(os.environ["LOCALAPPDATA"], "PyTensor")
    return Path.home() / ".pytensor"


def _pytensorrc_names_folder() -> bool:
    """Say whether the user's file of settings, which a flag would override, places PyTensor's cache."""
    names = os.environ.get("PYTENSORRC", "~/.pytensorrc").split(os.pathsep)
    if sys.platform == "win32" and "PYTENSORRC" not in os.environ:
        names.append("~/.pytensorrc.txt")
    settings = configparser.RawConfigParser()
    with suppress(configparser.Error, UnicodeError):  # PyTensor reports a malformed file itself
        settings.read(map(os.path.expanduser, names))
    return settings.has_option("global", "base_compiledir")


def _matplotlib_folder() -> Path:
    if sys.platform.startswith(("linux", "freebsd")):
        return platformdirs.user_config_path("matplotlib")
    return Path.home() / ".matplotlib"
