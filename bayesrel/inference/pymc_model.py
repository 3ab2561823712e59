"""A fit's model as an ordinary PyMC model."""

import numpy as np
import pymc as pm

from bayesrel.data.records import Records
from bayesrel.distributions.recorded import is_too_large, recorded_variable, weighted_potential
from bayesrel.inference.posterior import Posterior


def pymc_model(posterior: Posterior, recorded: Records) -> pm.Model:
    """Return the parameters with their priors, and one observed variable over the units."""
    model = posterior.model
    with pm.Model(model=None) as graph:
        logs = model.add_to_pymc("") - model.log_widths(recorded)
        if is_too_large(model.unit_counts):
            weighted_potential("age", logs, model.unit_counts)
            return graph
        seen = model.observation(np.random.default_rng(posterior.settings.seed))
        parameters = {name: graph[name] for name in posterior.draws}
        recorded_variable(seen.name, model.title, seen.values, logs[seen.rows], parameters, seen.replicate)
    return graph
