"""A record of finished tasks, one JSON line each, from which killed work resumes."""

import hashlib
import json
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import bayesrel
from bayesrel.errors import DataError, whole
from bayesrel.files import PathLike, atomic, check_output

FORMAT = "bayesrel checkpoint 1"
Finished = tuple[int, Any]  # a task's number and its result


def fingerprint(*facts: Any) -> str:
    """Digest all that the results depend on. A fact is an array of numbers, or has a full and stable repr."""
    digest = hashlib.sha256(bayesrel.__version__.encode())
    for fact in facts:
        is_array = isinstance(fact, np.ndarray)
        digest.update(hashlib.sha256(fact.tobytes() if is_array else repr(fact).encode()).digest())
    return digest.hexdigest()


class Checkpoint:
    """The seed of a piece of work and, if there is a file, its finished tasks.

    Work that is resumed with no seed takes the one that it started with.
    """

    def __init__(self, path: PathLike | None, work: str, seed: int | None) -> None:
        given = None if seed is None else whole("seed", seed, 0) % 2**63
        self.seed = secrets.randbelow(2**31) if given is None else given
        if not isinstance(path, str | None) and not hasattr(path, "__fspath__"):
            raise DataError(f"checkpoint must be the name of a file, not {path!r}.")
        self.path = None if path is None else check_output(path)
        if self.path is None:
            return
        if self.path.exists() and self.path.stat().st_size:
            self.seed = _seed_of(self.path, work, given)
            return
        with atomic(self.path) as scratch:
            scratch.write_bytes(_line({"format": FORMAT, "work": work, "seed": self.seed}))

    def finished(self, tasks: range) -> Iterator[Finished]:
        """Yield what is recorded of these tasks. A torn or damaged line is work still to do."""
        if self.path is None:
            return
        with self.path.open("rb+") as file:
            line = file.readline()
            for line in file:
                record = _parsed(line)
                task, result = record.get("task"), record.get("result")
                if isinstance(task, int) and task in tasks and record.get("check") == _check(task, result):
                    yield task, result
            if not line.endswith(b"\n"):
                file.write(b"\n")

    def add(self, results: list[Finished]) -> None:
        if self.path is None:
            return
        lines = (_line({"task": i, "result": result, "check": _check(i, result)}) for i, result in results)
        try:
            with self.path.open("ab") as file:
                file.write(b"".join(lines))
        except OSError as error:
            raise DataError(f"Cannot write the checkpoint {self.path.name}: {error.strerror}.") from error


def _seed_of(path: Path, work: str, seed: int | None) -> int:
    with path.open("rb") as file:
        header = _parsed(file.readline(1000))
    if header.get("format") != FORMAT or not isinstance(header.get("seed"), int):
        raise DataError(f"{path.name} is not a checkpoint, and was left as it is. Choose another name.")
    if header.get("work") != work or seed not in (None, header["seed"]):
        raise DataError(
            f"The checkpoint {path.name} holds different work: the data, settings, seed or version of "
            "bayesrel have changed. Delete it, or choose another name."
        )
    return header["seed"]


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record, separators=(",", ":")).encode() + b"\n"


def _check(task: Any, result: Any) -> str:
    return hashlib.sha256(json.dumps([task, result]).encode()).hexdigest()[:8]


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}
