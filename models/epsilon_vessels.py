"""The epsilon law for the pressure vessels, whose longest possible life must exceed every life seen."""

import numpy as np
import pymc as pm

import bayesrel as br

lives = br.load_dataset("pressure-vessels").lower

with pm.Model():
    lam = pm.LogNormal("lam", mu=np.log(1e-3), sigma=1.2)
    # Truncating at the oldest age makes the sampler move in the distance from it, with no divergences.
    d = pm.Truncated("d", pm.LogNormal.dist(np.log(4500), 0.75), lower=lives.max(), initval=2 * lives.max())
    br.Epsilon("life", lam=lam, d=d, observed=lives)
    idata = pm.sample(chains=4, nuts_sampler="nutpie", target_accept=0.9, random_seed=1, progressbar=False)

life = br.from_posterior(idata, "epsilon", unit="h")
print(br.age_replacement(life, planned_cost=1, failure_cost=10))
