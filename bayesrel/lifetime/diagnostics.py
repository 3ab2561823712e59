"""Whether a set of draws can be trusted, in numbers and in words."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bayesrel import stack
from bayesrel.display import Result, jsonable, plural
from bayesrel.laws.maths import Array

MAX_R_HAT = 1.01
MIN_ESS = 400


@dataclass(frozen=True, repr=False)
class Diagnostics(Result):
    """The verdict on a computation. Each figure is the worst over the parameters.

    Attributes
    ----------
    ok : bool
    r_hat : float or None
        None for quadrature, which reports `error` in its place.
    ess, ess_bulk, ess_tail : float
        Effective sample sizes; `ess` is the smaller of the other two.
    mcse : float
        The Monte Carlo error of a posterior mean, as a fraction of the posterior's spread.
    divergences : int
    error : float or None
        For quadrature, the probability that may be misplaced: lost at the edges or moved by refining.
    problems : tuple of str
    """

    _notice_code = "computation"
    ess_bulk: float
    ess_tail: float
    mcse: float
    r_hat: float | None = None
    divergences: int = 0
    error: float | None = None
    problems: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.problems

    @property
    def ess(self) -> float:
        return min(self.ess_bulk, self.ess_tail)

    @property
    def warnings(self) -> list[str]:
        return list(self.problems)

    def to_dict(self) -> dict[str, Any]:
        return jsonable({"ok": self.ok, "ess": self.ess, **asdict(self)})


def split_r_hat(draws: Mapping[str, Array], chains: int) -> float:
    """Return the worst split R-hat of the ranks of these draws, which are given chain after chain."""
    columns = np.column_stack(list(draws.values()))
    ranks = columns[:, np.ptp(columns, axis=0) > 0].argsort(axis=0).argsort(axis=0)
    length = len(ranks) // (2 * chains)
    halves = ranks[: 2 * chains * length].reshape(2 * chains, length, -1)
    within, between = halves.var(axis=1, ddof=1).mean(axis=0), halves.mean(axis=1).var(axis=0, ddof=1)
    return float(np.sqrt((length - 1) / length + (between / within).max(initial=0)))


def diagnose_chains(draws: Mapping[str, Array], divergences: int, advice: str = "") -> Diagnostics:
    """Diagnose Markov chains, given as (chain, draw, ...) arrays."""
    columns = np.concatenate([np.reshape(x, (*np.shape(x)[:2], -1)) for x in draws.values()], axis=2)
    moving = np.ptp(columns, axis=(0, 1)) > 0
    r_hat, bulk, tail, mcse = (
        stack.chain_statistics(columns[..., moving]) if moving.any() else (np.inf, 1, 1, 1)
    )
    problems = []
    if divergences:
        problems.append(
            f"The sampler had {plural(divergences, 'divergence')}, so it may "
            f"have missed part of the posterior; give firmer priors{advice}."
        )
    if not r_hat <= MAX_R_HAT:
        problems.append(
            f"The chains are not shown to agree (R-hat {r_hat:.3f}, where {MAX_R_HAT} is the limit); "
            f"run four chains with more draws{advice}."
        )
    if not min(bulk, tail) >= MIN_ESS:
        problems.append(
            f"Only {min(bulk, tail):.0f} draws are effective, where intervals need {MIN_ESS}; "
            f"ask for more draws{advice}."
        )
    return Diagnostics(bulk, tail, mcse, r_hat, divergences, problems=tuple(problems))
