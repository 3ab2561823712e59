"""The netCDF container: groups of arrays, one JSON record, a format version and a checksum."""

import hashlib
import io
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from bayesrel.errors import DataError
from bayesrel.files import PathLike, atomic

FORMAT = 3
SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Some damage makes HDF5 loop for ever, so a digest of the whole file follows it and is checked first.
SEAL = b"bayesrel-sha256:"


def write(
    path: PathLike, record: Mapping[str, Any], groups: Mapping[str, xr.Dataset], inputs: Iterable[str | None]
) -> None:
    contents = {name: sorted(map(str, group.data_vars)) for name, group in groups.items()}
    text = json.dumps({**record, "contents": contents})
    attributes = {
        "bayesrel_format": FORMAT,
        "bayesrel": text,
        "bayesrel_sha256": _digest(text, contents, groups),
    }
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups})
    # HDF5 crashes if a write to disk fails, so the file is made in memory.
    buffer = io.BytesIO()
    tree.to_netcdf(buffer, engine="h5netcdf")  # type: ignore[call-overload]
    content = buffer.getvalue()
    with atomic(path, inputs) as scratch:
        scratch.write_bytes(content + SEAL + hashlib.sha256(content).digest())


def read(path: PathLike) -> tuple[dict[str, Any], dict[str, dict[str, np.ndarray]]]:
    """Return the record, and the bare arrays of each group; the record says what their axes are."""
    file = _existing(path)
    try:
        with h5py.File(file, "r") as opened:
            attributes = dict(opened.attrs)
            _check_format(path, attributes.get("bayesrel_format"))
            record = json.loads(attributes["bayesrel"])
            groups = {name: _group(opened[name], names) for name, names in record["contents"].items()}
        intact = _digest(attributes["bayesrel"], record["contents"], groups) == attributes["bayesrel_sha256"]
    except DataError:
        raise
    except Exception as error:  # HDF5 reports damage under almost any type of exception
        raise damaged(path) from error
    if not intact:
        raise damaged(path)
    return record, groups


def _existing(path: PathLike) -> Path:
    file = Path(path).expanduser()
    try:
        with file.open("rb") as opened:
            start = opened.read(len(SIGNATURE))
            content = start + opened.read() if start == SIGNATURE else b""
    except OSError as error:
        raise DataError(f"Cannot open {path}: {error.strerror}.") from None
    if start != SIGNATURE:
        raise DataError(f"{path} is not a saved fit. To fit a table of lives, use br.read or `bayesrel fit`.")
    sealed = content[-32 - len(SEAL) : -32] == SEAL
    if sealed and hashlib.sha256(content[: -32 - len(SEAL)]).digest() != content[-32:]:
        raise damaged(path)
    return file


def _check_format(path: PathLike, version: Any) -> None:
    if version is None:
        raise DataError(f"{path} was not saved by bayesrel. For your own posterior, use br.from_posterior.")
    if int(np.ravel(version)[0]) > FORMAT:
        raise DataError(
            f"{path} is in format {np.ravel(version)[0]}, which is newer than this bayesrel reads "
            f"(up to {FORMAT}). Upgrade bayesrel."
        )


def _group(stored: h5py.Group, names: list[str]) -> dict[str, np.ndarray]:
    return {name: _array(stored[name]) for name in names}


def _array(stored: h5py.Dataset) -> np.ndarray:
    """netCDF has no booleans, so xarray writes them as bytes with a note of their type."""
    is_boolean = stored.attrs.get("dtype") in ("bool", b"bool")
    return stored[()].astype(bool) if is_boolean else stored[()]


def _digest(text: str, contents: Mapping[str, list[str]], groups: Mapping[str, Any]) -> str:
    digest = hashlib.sha256(text.encode())
    for group, names in contents.items():
        for name in names:
            digest.update(np.ascontiguousarray(groups[group][name], dtype="<f8").tobytes())
    return digest.hexdigest()


def damaged(path: PathLike) -> DataError:
    return DataError(f"{path} is damaged or was changed after it was saved. Restore a copy, or fit again.")
