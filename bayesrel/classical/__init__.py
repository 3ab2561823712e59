"""Point estimates: maximum likelihood for every family, and the methods of the five papers."""

from bayesrel.classical import alpha, epsilon, fisher_tippett, tsl, weibull
from bayesrel.classical.maximum_likelihood import MaximumLikelihood, mle

__all__ = ["MaximumLikelihood", "alpha", "epsilon", "fisher_tippett", "mle", "tsl", "weibull"]
