"""The few figures of a life, and of the fit behind it, that a short answer gives."""

import re

import pandas as pd

from bayesrel.inference.comparison import Comparison
from bayesrel.inference.repairs import FittedProcess
from bayesrel.inference.result import Fit
from bayesrel.lifetime.base import Lifetime, life_table
from bayesrel.lifetime.intervals import interval_table
from bayesrel.lifetime.repairs.process import RepairProcess

MAX_PARAMETERS = 8
MTTF = {"mean life": "mean life (MTTF)"}


def key_figures(life: Lifetime, result: Lifetime | Comparison) -> pd.DataFrame:
    """Return the median and 90% interval of the life's figures, and then of the result's parameters."""
    tables = [table for table in (_life_figures(life), _key_parameters(result)) if len(table)]
    return pd.concat(tables) if tables else interval_table({})


def named_life_table(life: Lifetime) -> pd.DataFrame:
    """Return the B10, median and mean life. For a repaired asset they are to its first failure."""
    table = life_table(life.curves)
    if isinstance(life, RepairProcess):
        return table.rename(lambda name: f"{name} to the first failure")
    return table


def parameter_table(fit: Fit) -> pd.DataFrame:
    """Return the parameters' intervals, each name followed by any other that it goes by."""
    parameters = [each for law in fit.model.spec.laws[:1] for each in law.parameters]
    aliases = {each.name: f"{each.name} ({each.alias})" for each in parameters if each.alias}
    return interval_table(fit.posterior.scalar_draws(of_groups=False)).rename(aliases)


def _life_figures(life: Lifetime) -> pd.DataFrame:
    if isinstance(life, FittedProcess):
        return life.current_mtbf().to_frame().T
    if life.needs:
        return interval_table({})
    return named_life_table(life).rename(MTTF)


def _key_parameters(result: Lifetime | Comparison) -> pd.DataFrame:
    """Of a comparison they are the Weibull's, which engineers look for whichever distribution leads."""
    if isinstance(result, Comparison) and not result.undecided:
        for name in (name for name in result.by_share.index if name.partition("+")[0] == "weibull"):
            return _key_parameters(result.fits[name]).rename(_as_weibull)
    if not isinstance(result, Fit):
        return interval_table({})
    table = parameter_table(result)
    if result.needs:  # the scale is then that of the average conditions, and would mislead beside a life
        scales = [law.scale_parameter.name for law in result.model.spec.laws]
        names = result.posterior.scalar_draws(of_groups=False)
        table = table[[name not in scales and "[Intercept]" not in name for name in names]]
    return table.head(MAX_PARAMETERS).rename(lambda name: re.sub(r"\[(.*)\]$", r" of \1", name))


def _as_weibull(name: str) -> str:
    return f"Weibull {name}" if name.startswith(("shape", "scale")) or " of " in name else name
