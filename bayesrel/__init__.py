"""Bayesian reliability analysis: from a few failure times to a replacement decision.

Examples
--------
>>> import bayesrel as br
>>> life = br.known("weibull", shape=2.5, scale=1000)
>>> round(br.age_replacement(life, planned_cost=1, failure_cost=5).time)
493
"""

import lazy_loader

__version__ = "0.2.0"

# The public names are listed in __init__.pyi and imported on first use, so the command starts quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
