"""The conditions of each row: a design for each formula, and a group. Rows that agree in all form a cell."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.display import listed
from bayesrel.errors import DataError, unknown
from bayesrel.laws.maths import Array
from bayesrel.parameters.columns import column, levels_of
from bayesrel.parameters.design import Design


class Covariates:
    """Designs by the target of their formula, and the groups.

    Attributes
    ----------
    cell : array
        Each row's cell.
    first_rows, cell_group : array
        A row of each cell, and the cell's place among `groups`.
    """

    def __init__(
        self, formulas: Mapping[str, str | None], group: str | None, frame: pd.DataFrame, used: Array
    ) -> None:
        self.designs = {target: Design(formula, frame, used) for target, formula in formulas.items()}
        self.columns = list(dict.fromkeys(name for each in self.designs.values() for name in each.columns))
        self.group = group
        self.groups, codes = self._grouped(frame)
        rows = np.column_stack([*(design.matrix for design in self.designs.values()), codes])
        _, self.first_rows, cell = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        self.cell = cell.ravel()
        self.cell_group = codes[self.first_rows]

    def _grouped(self, frame: pd.DataFrame) -> tuple[list[Any], Array]:
        if self.group is None:
            return [], np.zeros(len(frame), int)
        levels, codes = levels_of(column(frame, self.group))
        if len(levels) < 2:
            raise DataError(
                f"Column {self.group!r} is constant, so there are no groups to pool. Leave group out."
            )
        if self.group in self.columns:
            raise DataError(f"Column {self.group!r} is both the group and in the formula. Choose one.")
        return levels, codes

    @property
    def needs(self) -> list[str]:
        """The columns on which life depends."""
        return self.columns if self.group is None else [*self.columns, self.group]

    def check_conditions(self, conditions: Mapping[str, Any], new_group: bool) -> list[str]:
        """Refuse conditions that are too many or too few, and return their names in order."""
        if new_group and self.group is None:
            raise DataError("This fit has no groups. Fit with group to ask about a new one.")
        needs = self.columns if new_group else self.needs
        for name in conditions:
            if not needs:
                raise DataError(f"A new group takes no {name}.")
            if name not in needs:
                raise unknown("condition", name, needs)
        if missing := [name for name in needs if name not in conditions]:
            raise DataError(f"Give a value for {listed(missing)}: life in this fit depends on it.")
        return needs
