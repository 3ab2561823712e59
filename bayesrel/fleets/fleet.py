"""`fleet`: a fit and a decision for each part number."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.analysis.recipe import split_options
from bayesrel.analysis.spec import AnalysisSpec, FleetOptions
from bayesrel.data.grouping import grouping_name
from bayesrel.data.lifedata import require_data
from bayesrel.data.records import Records
from bayesrel.data.vocabulary import split_header
from bayesrel.errors import DataError
from bayesrel.files import PathLike
from bayesrel.fleets.fitting import default_family
from bayesrel.fleets.run import Work, run_fleet
from bayesrel.laws.family import Family
from bayesrel.workers.runner import Runner

NOT_FOR_FLEETS = {"chains", "tune", "target_accept", "cores", "prior_weights", "without"}
HEADERS = {
    "planned_cost": ("planned cost", "preventive cost", "planned replacement cost", "pm cost"),
    "failure_cost": ("failure cost", "cost of failure", "breakdown cost", "corrective cost"),
    "current": ("current interval", "present interval", "interval today"),
}
DRAWS = 1000
POOLED_DRAWS = 500  # as many as the predictive check repeats; the decision then moves by under 1%


def fleet(
    data: Records,
    by: str | Sequence[str],
    family: str | Family | None = None,
    *,
    planned_cost: float | str | None = None,
    failure_cost: float | str | None = None,
    policy: str | None = None,
    recorded_costs: bool = False,
    pool: bool | str = False,
    priors: Mapping[str, Any] | None = None,
    at: Mapping[str, Any] | None = None,
    engine: str = "auto",
    draws: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit each part number, alone or learning from the others, and choose when to replace it.

    Parameters
    ----------
    data : LifeData, RepairData or DegradationData
        A life distribution is fitted to the lives in the last two.
    by : str or list
        The column of part numbers, or several columns whose values together name a part.
    family : str or Family, optional
        Or "average", for the average over life distributions. By default the Weibull for lives, for a
        pooled fleet and for a log of several renewed parts; otherwise the models that `analyse` averages.
    planned_cost, failure_cost : float or str, optional
        A number for all parts, or a column with one value for each. By default they are the columns
        headed "planned cost" and "failure cost", as in a sheet of parts; with none, parts are only fitted.
    policy : str, optional
        As for `analyse`.
    recorded_costs : bool
        Take each part's costs that are not given from its averages in the log.
    pool : bool or str
        True to let the parts' shapes share a distribution that is learnt from the fleet; or a column of
        classes of part, each with its own. Every part keeps its own scale. See `learnt_prior`.
    priors : dict, optional
        As for `fit`, and the same for every part.
    at : dict, optional
        For a model with conditions, those in service. If they name no group, the life is a new group's.
    engine : {"auto", "quadrature", "nuts"}
    draws : int, optional
        The draws of each posterior; with NUTS, of each of its four chains. By default 1,000, or 500 if
        pooled. By quadrature the estimates take more, and the decision this many of them, spread evenly.
    seed : int, optional
        By default a random one, kept in ``attrs["seed"]``.
    workers : int, optional
        The number of processes. By default all cores, unless the work takes only a few seconds.
    client : distributed.Client or str, optional
        A Dask client, or a scheduler's address, to use instead of local processes.
    checkpoint : str or path, optional
        A file that records finished work. The same call, made again, goes on from there.
    progress : bool, optional
        Whether to show progress on standard error; by default, on a terminal or in a notebook.
    **options
        For the model, as for `fit`: `formula`, `group`, `mode`, `population` and the rest.
        For the policy: `discount_rate`, `max_age`, `service_span`, `horizon` or `current`, each a number or
        a column in which a blank means none; or `limit`.

    Returns
    -------
    DataFrame
        A row for each part, in order of first appearance: counts; the decision, in which a `time` of
        ``inf`` means run to failure; medians and 90% intervals of B10, B50 and the parameters; `warnings`;
        and the `reason` why a part has no fit or no decision, which is empty for the others.

    Warns
    -----
    ReliabilityWarning
        If any part has a `reason`.

    Examples
    --------
    >>> import bayesrel as br
    >>> parts = {"part": ["seal"] * 4 + ["lamp"] * 4}
    >>> data = br.LifeData([410, 520, 580, 655, 12, 95, 700, 2900], columns=parts)
    >>> table = br.fleet(data, "part", planned_cost=1, failure_cost=5, seed=1)
    >>> table["time"].round(-2).to_dict()
    {'seal': 300.0, 'lamp': inf}
    """
    split_options(options)  # which offers a fleet's own arguments for a misspelt one
    arguments = options | {"planned_cost": planned_cost, "failure_cost": failure_cost, "policy": policy}
    arguments |= {"family": family, "priors": priors, "at": at, "engine": engine, "draws": draws}
    spec = fleet_spec(data, by, pool, arguments | {"recorded_costs": recorded_costs})
    return run_fleet(spec, data, Work(Runner(workers, client, progress), checkpoint, seed))


def fleet_spec(
    records: Records, by: str | Sequence[str], pool: Any, arguments: Mapping[str, Any]
) -> AnalysisSpec:
    """Return the spec of a fleet, with its defaults: for the family, and fewer draws than one part gets."""
    if not isinstance(records, Records):
        require_data(records)
    if not isinstance(pool, bool | np.bool_ | str | None):
        raise DataError(f"pool must be True, False or the column of the parts' classes, not {pool!r}.")
    by = grouping_name(by)
    options = FleetOptions(by, pool if isinstance(pool, str) else bool(pool))
    given = {name: value for name, value in arguments.items() if value is not None}
    for name in given.keys() & NOT_FOR_FLEETS:
        raise DataError(f"A fleet does not take {name}. Leave it out.")
    given = _columns_of_options(records, given) | given
    given.setdefault("draws", POOLED_DRAWS if options.pool else DRAWS)
    if not given.get("family"):
        given["family"] = default_family(records, by, bool(options.pool), given)
    return AnalysisSpec.checked(records, given | {"chains": 1}, options)


def _columns_of_options(records: Records, given: Mapping[str, Any]) -> dict[str, str]:
    """Return the columns whose headers name an option, as those of a sheet of parts do."""
    if given.get("policy") not in (None, "age") or given.get("recorded_costs"):
        return {}
    keys = {split_header(str(name))[0]: str(name) for name in records.columns}
    found = {name: keys[key] for name, headers in HEADERS.items() for key in headers if key in keys}
    has_costs = {"planned_cost", "failure_cost"} <= {*found, *given}
    return found if has_costs else {}
