"""Lives over further dimensions, such as the sites of a pooled fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from bayesrel.display import listed
from bayesrel.errors import DataError, unknown
from bayesrel.lifetime.base import Lifetime, warnings_of
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.labels import Coords

MAX_CELLS = 10_000


class LifetimeArray(Lifetime):
    """A Lifetime for each combination of labels, all on the same draws.

    `quantile`, `reliability` and the other functions have these dimensions after (chain, draw). A decision
    needs one life, which `sel` gives.

    Attributes
    ----------
    coords : dict
        The labels along each dimension.
    lives : dict
        The Lifetime for each tuple of labels.

    Examples
    --------
    >>> import bayesrel as br
    >>> data = br.LifeData([61, 75, 52, 17, 21, 15], columns={"v": [100] * 3 + [150] * 3})  # invented
    >>> lives = br.fit(data, "weibull", formula="taylor(v)", engine="quadrature", seed=1).at(v=[110, 140])
    >>> lives.quantile(0.1).dims, lives.sel(v=110).quantile(0.1).dims
    (('chain', 'draw', 'v'), ('chain', 'draw'))
    """

    def __init__(self, coords: Coords, life_at: Callable[[dict[str, Any]], Lifetime], title: str) -> None:
        self.coords = {dim: list(labels) for dim, labels in coords.items()}
        _check_size(self.coords)
        cells = product(*self.coords.values())
        self.lives = {cell: life_at(dict(zip(self.coords, cell, strict=True))) for cell in cells}
        first = next(iter(self.lives.values()))
        self._name = title
        self.title = f"{title}, by {listed(list(self.coords))}"
        self.chains = first.chains
        self.provenance = replace(first.provenance, warnings=partial(warnings_of, list(self.lives.values())))

    @property
    def curves(self) -> Curves:  # type: ignore[override]
        example = ", ".join(f"{dim}={labels[0]!r}" for dim, labels in self.coords.items())
        raise DataError(
            f"This needs one life, and here is one for each {listed(list(self.coords))}. "
            f"Choose it with .sel({example})."
        )

    def sel(self, labels: Mapping[str, Any] | None = None, /, **named: Any) -> Lifetime:
        """Return the life at these labels. A dimension that is given a list, or is left out, is kept."""
        chosen = {**(labels or {}), **named}
        for dim in chosen:
            if dim not in self.coords:
                raise unknown("dimension", dim, self.coords)
        return over_lists(self.coords | chosen, self._one, self._name)

    at = sel  # as a fit calls it

    def _one(self, labels: dict[str, Any]) -> Lifetime:
        for dim, label in labels.items():
            if label not in self.coords[dim]:
                raise unknown(dim, label, self.coords[dim])
        return self.lives[tuple(labels.values())]

    def _curves_by_level(self) -> tuple[Coords, list[Curves]]:
        return self.coords, [life.curves for life in self.lives.values()]


def over_lists(
    conditions: Mapping[str, Any], life_at: Callable[[dict[str, Any]], Lifetime], title: str
) -> Lifetime:
    """Return the life at these conditions, with a dimension for each that is a list."""
    conditions = {name: _one_value(value) for name, value in conditions.items()}
    coords = {name: _labels(name, value) for name, value in conditions.items() if _is_list(value)}
    if not coords:
        return life_at(dict(conditions))
    return LifetimeArray(coords, lambda cell: life_at({**conditions, **cell}), title)


def _one_value(value: Any) -> Any:
    """Unwrap an array of no dimensions, such as one label of a DataArray."""
    return value.item() if getattr(value, "shape", None) == () else value


def _is_list(value: Any) -> bool:
    if isinstance(value, str | bytes):
        return False
    return isinstance(value, Sequence) or np.ndim(value) > 0


def _labels(name: str, values: Any) -> list[Any]:
    labels = np.asarray(values).tolist() if hasattr(values, "shape") else list(values)
    if not labels or any(map(_is_list, labels)):
        raise DataError(f"{name} must be one value, or a flat list of at least one.")
    if len(set(labels)) < len(labels):
        raise DataError(f"The list for {name} repeats a value. Give each once.")
    return labels


def _check_size(coords: Coords) -> None:
    cells = np.prod([len(labels) for labels in coords.values()], dtype=float)
    if cells > MAX_CELLS:
        raise DataError(
            f"These labels make {cells:,.0f} lives, and the limit is {MAX_CELLS:,}. Ask for fewer."
        )
