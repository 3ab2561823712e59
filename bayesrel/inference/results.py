"""Which kind of Fit presents which kind of data."""

from typing import Any

from bayesrel.data.degradationdata import DegradationData
from bayesrel.data.repairdata import RepairData
from bayesrel.inference.degradation import WearFit
from bayesrel.inference.external import ExternalFit
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.repairs import RepairFit
from bayesrel.inference.result import Fit
from bayesrel.models.life.external import External

FITS: dict[type, type[Fit]] = {RepairData: RepairFit, DegradationData: WearFit}


def fit_of(data: Any, posterior: Posterior, versions: dict[str, str] | None = None) -> Fit:
    if isinstance(posterior.model, External):
        return ExternalFit(data, posterior, versions)
    kind = next((fit for held, fit in FITS.items() if isinstance(data, held)), Fit)
    return kind(data, posterior, versions)
