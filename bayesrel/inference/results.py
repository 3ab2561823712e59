"""Which kind of fit, and of average, goes with which kind of data."""

from bayesrel.data.degradationdata import DegradationData
from bayesrel.data.records import Records
from bayesrel.data.repairdata import RepairData
from bayesrel.inference.averaging import Average
from bayesrel.inference.degradation import WearAverage, WearFit
from bayesrel.inference.external import ExternalFit
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.repairs import RepairAverage, RepairFit
from bayesrel.inference.result import Fit
from bayesrel.models.life.external import External

FITS: dict[type, type[Fit]] = {RepairData: RepairFit, DegradationData: WearFit}
AVERAGES: dict[type, type[Average]] = {RepairData: RepairAverage, DegradationData: WearAverage}


def fit_of(data: Records, posterior: Posterior, versions: dict[str, str] | None = None) -> Fit:
    if isinstance(posterior.model, External):
        return ExternalFit(data, posterior, versions)
    kind = next((fit for held, fit in FITS.items() if isinstance(data, held)), Fit)
    return kind(data, posterior, versions)


def average_class(data: Records) -> type[Average]:
    return next((average for held, average in AVERAGES.items() if isinstance(data, held)), Average)
