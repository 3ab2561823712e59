"""Every kind of model."""

from collections.abc import Callable, Mapping
from typing import Any

from bayesrel.data.degradationdata import DegradationData
from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import Records
from bayesrel.data.repairdata import RepairData
from bayesrel.errors import DataError
from bayesrel.models.base import Model
from bayesrel.models.degradation import options as wear_options
from bayesrel.models.degradation.model import Degradation
from bayesrel.models.life.competing_risks import CompetingRisks
from bayesrel.models.life.external import External
from bayesrel.models.life.one_sample import OneSample
from bayesrel.models.life.regression import Regression
from bayesrel.models.life.step_stress import StepStress
from bayesrel.models.repairs import options as repair_options
from bayesrel.models.repairs.model import Repairs
from bayesrel.models.returns import options as returns_options
from bayesrel.models.returns.model import Returns
from bayesrel.models.spec import ModelSpec, choose
from bayesrel.options import Option, declared_by_any
from bayesrel.parameters import stated

# The first kind that the arguments select is the one fitted, so the more particular ones come first.
MODELS: list[type[Model]] = [
    Repairs,
    Degradation,
    Returns,
    CompetingRisks,
    StepStress,
    Regression,
    OneSample,
]
USUAL: dict[type, Callable[..., Any]] = {
    RepairData: repair_options.usual_models,
    DegradationData: wear_options.usual_models,
    LifeData: returns_options.usual_models,
}


def specify(family: Any, priors: Any = None, **options: Any) -> ModelSpec:
    """Return the record of the model that these arguments of `fit` ask for."""
    return choose(MODELS, family, priors, options)


def usual_models(data: Records, options: Mapping[str, Any]) -> tuple[Any, list[str]]:
    """Return the models to compare on these data, with warnings; None stands for the usual life laws."""
    return next((usual(data, options) for kind, usual in USUAL.items() if isinstance(data, kind)), (None, []))


def model_options() -> dict[str, Option]:
    """Return every option that some kind of model declares."""
    return declared_by_any(kind.Options for kind in reversed(MODELS))


def from_record(record: Mapping[str, Any]) -> ModelSpec:
    """Undo `ModelSpec.to_record`."""
    kinds: list[type[Model]] = [*MODELS, External]
    kind = next((kind for kind in kinds if kind.kind == record["kind"]), None)
    if kind is None:
        raise DataError(f"This version of bayesrel has no {record['kind']} model. Upgrade bayesrel.")
    options = kind.Options(**record["options"])
    priors = {name: stated.from_record(prior) for name, prior in record["priors"].items()}
    return ModelSpec(kind, kind.checked_family(record["family"], options), priors, options)
