"""The drills' Alpha law, with priors on what an engineer knows: the typical life and its scatter."""

import pymc as pm

import bayesrel as br

drills = br.load_dataset("drills")

with pm.Model():
    typical_life = pm.LogNormal("typical_life", mu=5, sigma=1)  # minutes
    wear_scatter = pm.Beta("wear_scatter", 2, 4)  # the wear rate's coefficient of variation
    alpha = pm.Deterministic("alpha", 1 / wear_scatter)
    beta = pm.Deterministic("beta", alpha * typical_life)
    # Lives were recorded in classes: each class is a multinomial cell.
    edges = pm.math.exp(pm.logcdf(br.Alpha.dist(alpha, beta), drills.lower[1:]))
    shares = pm.math.concatenate([edges, [1]]) - pm.math.concatenate([[0], edges])
    pm.Multinomial("counts", n=drills.n_units, p=shares, observed=drills.count)
    idata = pm.sample(chains=4, nuts_sampler="nutpie", random_seed=1, progressbar=False)

life = br.from_posterior(idata, "alpha", unit="min")
print(br.age_replacement(life, planned_cost=1, failure_cost=10))
