"""Truncated skew Laplace lives from two suppliers, in a test stopped at 900 hours. The data are simulated."""

import numpy as np
import pymc as pm

import bayesrel as br

STOP = 900
supplier = np.repeat([0, 1], 60)
lives = br.known("tsl", lam=1, phi=1).sample(supplier.size, seed=1) * np.array([400, 700])[supplier]

with pm.Model(coords={"supplier": ["A", "B"]}):
    lam = pm.LogNormal("lam", mu=0, sigma=0.5)
    phi = pm.LogNormal("phi", mu=np.log(500), sigma=1, dims="supplier")
    law = br.TruncatedSkewLaplace.dist(lam=lam, phi=phi[supplier])
    pm.Censored("life", law, lower=None, upper=STOP, observed=np.minimum(lives, STOP))
    idata = pm.sample(chains=4, nuts_sampler="nutpie", random_seed=1, progressbar=False)

for name in ("A", "B"):
    life = br.from_posterior(idata, "tsl", phi=idata.posterior["phi"].sel(supplier=name), unit="h")
    print(f"Supplier {name}", br.age_replacement(life, planned_cost=1, failure_cost=30), sep="\n")
