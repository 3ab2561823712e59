"""Point estimates: maximum likelihood for every family, and the methods of the five papers."""

from bayesrel.classical import alpha, epsilon, fisher_tippett, tsl, weibull
from bayesrel.classical.maximum_likelihood import MaximumLikelihood, mle
from bayesrel.classical.pearson import chi_square

__all__ = ["MaximumLikelihood", "alpha", "chi_square", "epsilon", "fisher_tippett", "mle", "tsl", "weibull"]
