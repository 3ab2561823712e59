"""Point estimates: maximum likelihood for every family, and the methods of the five papers."""

from bayesrel.classical.maximum_likelihood import MaximumLikelihood, mle

__all__ = ["MaximumLikelihood", "mle"]
