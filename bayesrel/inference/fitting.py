"""`fit`: from data, a family and priors to a posterior."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from bayesrel.data.records import Records
from bayesrel.errors import ReliabilityWarning
from bayesrel.inference.posterior import solve_with_fallback
from bayesrel.inference.result import Fit
from bayesrel.inference.results import fit_of
from bayesrel.inference.settings import Settings, checked_settings
from bayesrel.laws.family import Family
from bayesrel.models.registry import specify
from bayesrel.models.spec import ModelSpec

Law = str | Family | type


def fit(
    data: Records,
    family: Law | Sequence[Law] | Mapping[str, Law],
    priors: Mapping[str, Any] | None = None,
    *,
    formula: str | None = None,
    shape_formula: str | None = None,
    hazard_formula: str | None = None,
    group: str | None = None,
    shape: str = "shared",
    mode: str | None = None,
    population: str = "single",
    engine: str = "nuts",
    chains: int = 4,
    draws: int = 1000,
    seed: int | None = None,
    progress: bool | None = None,
    tune: int | None = None,
    target_accept: float | None = None,
    cores: int | None = None,
    **options: Any,
) -> Fit:
    """Fit a family of life laws to lives, or a process to a log of repairs or to wear readings.

    Parameters
    ----------
    data : LifeData, RepairData or DegradationData
    family : str, Family or class
        One of `families()`, or a PyMC class such as `Alpha`. With `mode`, also a dict from mode to family;
        for a mixture, also a pair. For repairs: "constant_rate", "power_law", "log_linear", "renewal",
        "kijima1" or "kijima2". For wear: "linear", "power", "wiener" or "gamma_process".
    priors : dict, optional
        For a parameter, or for a B-life such as ``"B10"``: a range from `between`, a number to fix it at,
        or a PyMC distribution. Ranges for two B-lives set both the scale and the shape. The rest get weak
        defaults, which are printed with the result.
    formula : str, optional
        Columns that stretch the time scale, such as ``"arrhenius(temp_c) + C(supplier)"``. With repairs,
        they multiply the failure rate.
    shape_formula : str, optional
        Columns that multiply the family's shape, and leave its typical life as it is.
    hazard_formula : str, optional
        Columns that multiply the hazard at every age: proportional hazards.
    group : str, optional
        A column of part numbers, sites or batches, whose time scales are partially pooled.
    shape : {"shared", "pooled"}
        Whether the groups have one shape, or partially pooled shapes.
    mode : str, optional
        A column that says how each unit failed. The modes compete.
    population : {"single", "limited", "mixture"}
        All units alike; only a fraction that can fail; or an early and a late kind.
    engine : {"nuts", "quadrature", "auto"}
        Quadrature takes milliseconds, for up to four free parameters; "auto" uses it wherever it applies
        and passes its own check.
    chains, draws : int
        The posterior has `draws` draws in each chain.
    seed : int, optional
        By default a random one, kept as ``fit.seed``.
    progress : bool, optional
        Whether NUTS shows a progress bar; by default, on a terminal.
    tune, target_accept : optional
        NUTS's warm-up draws and acceptance rate, as in ``pm.sample``. By default 500 and 0.85, and a run that
        fails its diagnostics is repeated with more of both. A value that you give is kept.
    cores : int, optional
        The chains that run at once. It does not change the draws.
    **options
        `steps`, the schedule of a step-stress test, such as ``{"start": [0, 96], "volts": [2.25, 2.44]}``;
        `fraction_formula`, columns that change the fraction of a limited or mixed population; and `frailty`,
        True to give each repaired asset a rate of its own.

    Returns
    -------
    Fit
        That of repairs is also a `RepairProcess`.

    Warns
    -----
    ReliabilityWarning
        If the computation fails its diagnostics. ``fit.warnings`` has these and all other warnings.

    Examples
    --------
    >>> import bayesrel as br
    >>> data = br.LifeData(failures=[410, 655, 890, 1120], suspensions=[1500, 1500], unit="h")
    >>> fit = br.fit(data, "weibull", {"shape": br.between(1.5, 3)}, engine="quadrature", seed=1)
    >>> round(fit.parameters["shape"].median().item(), 1)
    2.0
    """
    settings = checked_settings(engine, chains, draws, seed, progress, tune, target_accept, cores)
    options |= {"formula": formula, "shape_formula": shape_formula, "hazard_formula": hazard_formula}
    spec = specify(family, priors, group=group, shape=shape, mode=mode, population=population, **options)
    return fitted(data, spec, settings)


def fitted(data: Records, spec: ModelSpec, settings: Settings) -> Fit:
    """Fit a model that is already checked."""
    result = fit_of(data, solve_with_fallback(spec.build(data), settings))
    for problem in result.diagnostics.problems:
        warnings.warn(problem, ReliabilityWarning, stacklevel=3)
    return result
