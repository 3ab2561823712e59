"""`fit`: from data, a family and priors to a posterior."""

import secrets
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.errors import ReliabilityWarning, unknown, whole
from bayesrel.inference.posterior import ENGINES, Settings, solve
from bayesrel.inference.result import Fit
from bayesrel.laws.family import Family
from bayesrel.models.base import Target
from bayesrel.models.registry import build

Law = str | Family


def fit(
    data: LifeData,
    family: Law | Sequence[Law] | Mapping[str, Law],
    priors: Mapping[str, Any] | None = None,
    *,
    formula: str | None = None,
    group: str | None = None,
    shape: str = "shared",
    mode: str | None = None,
    population: str = "single",
    engine: str = "nuts",
    chains: int = 4,
    draws: int = 1000,
    seed: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Fit a family of life laws to data.

    Parameters
    ----------
    data : LifeData
    family : str or Family
        One of `families()`. With `mode`, also a dict from mode to family; for a mixture, also a pair.
    priors : dict, optional
        For a parameter, or for one B-life such as ``"B10"``: a range from `between`, a number to fix it
        at, or a PyMC distribution. The rest get weak defaults, which are printed with the result.
    formula : str, optional
        Columns that stretch the time scale, such as ``"arrhenius(temp_c) + C(supplier)"``.
    group : str, optional
        A column of part numbers, sites or batches, whose time scales are partially pooled.
    shape : {"shared", "pooled"}
        Whether the groups have one shape, or partially pooled shapes.
    mode : str, optional
        A column that says how each unit failed. The modes compete.
    population : {"single", "limited", "mixture"}
        All units alike; only a fraction that can fail; or an early and a late kind.
    engine : {"nuts", "quadrature"}
        Quadrature takes milliseconds, for up to four free parameters.
    chains, draws : int
        The posterior has `draws` draws in each chain.
    seed : int, optional
        By default a random one, kept as ``fit.seed``.
    progress : bool, optional
        Whether NUTS shows a progress bar; by default, on a terminal.

    Returns
    -------
    Fit

    Warns
    -----
    ReliabilityWarning
        If the computation fails its diagnostics. ``fit.warnings`` has these and all other doubts.

    Examples
    --------
    >>> import bayesrel as br
    >>> data = br.LifeData(failures=[410, 655, 890, 1120], suspensions=[1500, 1500], unit="h")
    >>> fit = br.fit(data, "weibull", {"shape": br.between(1.5, 3)}, engine="quadrature", seed=1)
    >>> round(fit.parameters["shape"].median().item(), 1)
    2.0
    """
    settings = checked_settings(engine, chains, draws, seed, progress)
    model = build(require_data(data), family, priors, formula, group, shape, mode, population)
    if isinstance(model, Target):
        result = Fit(data, solve(model, settings))
    else:
        from bayesrel.inference.competing import solve_modes

        result = Fit(data, solve_modes(model, settings))
    for problem in result.diagnostics.problems:
        warnings.warn(problem, ReliabilityWarning, stacklevel=2)
    return result


def checked_settings(
    engine: str, chains: int, draws: int, seed: int | None, progress: bool | None
) -> Settings:
    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    seed = secrets.randbelow(2**31) if seed is None else whole("seed", seed, 0) % 2**63
    return Settings(engine, whole("chains", chains), whole("draws", draws, 10), seed, progress)
