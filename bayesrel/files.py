"""Writing files safely: checked before the work starts, and replaced in one step."""

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bayesrel.errors import DataError

PathLike = str | os.PathLike[str]
ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def check_output(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> Path:
    """Return the path if it can be written and is none of `inputs`; otherwise raise DataError."""
    target = Path(path).expanduser().resolve()
    try:
        if target.exists():
            _check_replaceable(target, path, inputs)
        probe = _beside(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except FileNotFoundError:
        raise DataError(f"Cannot write {path}: the folder does not exist.") from None
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror}.") from None
    return target


def _check_replaceable(target: Path, shown: PathLike, inputs: Iterable[PathLike | None]) -> None:
    if not target.is_file():
        raise DataError(f"Cannot write {shown}: it is a folder or a device, not a file.")
    if any(source and os.path.exists(source) and target.samefile(source) for source in inputs):
        raise DataError(f"Cannot write {shown}: it is the input. Choose another name.")
    if not os.access(target, os.W_OK):
        raise DataError(f"Cannot write {shown}: the file is read-only.")


def _beside(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(8)}.part{target.suffix}")


@contextmanager
def atomic(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once the block has finished."""
    target = check_output(path, inputs)
    scratch = _beside(target)
    try:
        with _removed_on_termination(scratch):
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        _sync_folder(target.parent)
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def _removed_on_termination(scratch: Path) -> Iterator[None]:
    """Remove the scratch file if a signal ends the process, which runs no `finally` block.

    Only the main thread can handle signals, and a handler of the user's own is left in place.
    """

    def terminate(number: int, _: object) -> None:
        scratch.unlink(missing_ok=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    numbers = []
    if threading.current_thread() is threading.main_thread():
        numbers = [number for number in ENDING_SIGNALS if signal.getsignal(number) is signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, terminate)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _sync_folder(folder: Path) -> None:
    """Make a rename outlast a power cut. Windows and some network file systems cannot sync a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
