"""The papers' laws as PyMC distributions."""

from typing import Any

from bayesrel.distributions.variable import LifeDistribution, LifeVariable, ShapedDistribution, methods
from bayesrel.laws.alpha import ALPHA
from bayesrel.laws.epsilon import EPSILON
from bayesrel.laws.fisher_tippett import FISHER_TIPPETT
from bayesrel.laws.hypoexponential import HYPOEXPONENTIAL
from bayesrel.laws.maths import Value
from bayesrel.laws.tsl import TSL
from bayesrel.laws.weibull3 import WEIBULL3


class AlphaRV(LifeVariable):
    family = ALPHA


class Alpha(LifeDistribution):
    r"""The Alpha law of wear at a random, steady rate. Its mean and variance are infinite.

    .. math:: R(t) = \frac{\Phi(\beta/t - \alpha) - \Phi(-\alpha)}{\Phi(\alpha)}

    ========  =====
    Support   t > 0
    ========  =====

    Parameters
    ----------
    alpha : tensor_like
        The mean wear rate over its standard deviation; above 0.
    beta : tensor_like
        A time, above 0. The median life is near ``beta / alpha``.

    Examples
    --------
    >>> import bayesrel as br, pymc as pm
    >>> life = br.Alpha.dist(alpha=2.5, beta=326)
    >>> round(float(pm.logccdf(life, 130).eval()), 3)
    -0.693
    """

    rv_type, rv_op, logp, logcdf, logccdf, icdf, support_point = methods(AlphaRV)

    @classmethod
    def dist(cls, alpha: Value, beta: Value, **kwargs: Any) -> Value:
        return cls._from(alpha, beta, **kwargs)


class EpsilonRV(LifeVariable):
    family = EPSILON


class Epsilon(LifeDistribution):
    r"""The epsilon law: a nearly constant hazard, then wear-out towards a longest life.

    In a model of observed lives, bound the prior of `d` below by the largest of them.

    .. math:: R(t) = \left(\frac{d - t}{d + t}\right)^{\lambda d / 2}

    ========  =========
    Support   0 < t < d
    ========  =========

    Parameters
    ----------
    lam : tensor_like
        The hazard at age 0; above 0.
    d : tensor_like
        The longest possible life; above 0.

    Examples
    --------
    >>> import bayesrel as br, pymc as pm
    >>> life = br.Epsilon.dist(lam=0.03, d=130)
    >>> round(float(pm.logccdf(life, 20).eval()), 3)
    -0.605
    """

    rv_type, rv_op, logp, logcdf, logccdf, icdf, support_point = methods(EpsilonRV)

    @classmethod
    def dist(cls, lam: Value, d: Value, **kwargs: Any) -> Value:
        return cls._from(lam, d, **kwargs)


class TruncatedSkewLaplaceRV(LifeVariable):
    family = TSL


class TruncatedSkewLaplace(LifeDistribution):
    r"""The truncated skew Laplace law: a hazard that rises, by less than twofold, to a plateau.

    .. math:: R(t) = \frac{2(1 + \lambda) e^{-t/\phi} - e^{-(1 + \lambda) t/\phi}}{2\lambda + 1}

    ========  =====
    Support   t > 0
    ========  =====

    Parameters
    ----------
    lam : tensor_like
        How soon the hazard levels off; 0 or more. The law is exponential at both extremes.
    phi : tensor_like
        The reciprocal of the final hazard; above 0.

    Examples
    --------
    >>> import bayesrel as br, pymc as pm
    >>> life = br.TruncatedSkewLaplace.dist(lam=1, phi=1)
    >>> round(float(pm.logccdf(life, 1).eval()), 3)
    -0.809
    """

    rv_type, rv_op, logp, logcdf, logccdf, icdf, support_point = methods(TruncatedSkewLaplaceRV)

    @classmethod
    def dist(cls, lam: Value, phi: Value, **kwargs: Any) -> Value:
        return cls._from(lam, phi, **kwargs)


class HypoexponentialRV(LifeVariable):
    family = HYPOEXPONENTIAL


class Hypoexponential(LifeDistribution):
    r"""The sum of two exponential stages.

    The law is symmetric in its rates, so order them in a model, or the posterior has two modes.

    .. math:: R(t) = \frac{r_2 e^{-r_1 t} - r_1 e^{-r_2 t}}{r_2 - r_1}

    ========  =====
    Support   t > 0
    ========  =====

    Parameters
    ----------
    rate1 : tensor_like
        The rate of one stage; above 0.
    rate2 : tensor_like
        The rate of the other; above 0, and may equal `rate1`.

    Examples
    --------
    >>> import bayesrel as br, pymc as pm
    >>> life = br.Hypoexponential.dist(rate1=1, rate2=5)
    >>> round(float(pm.logccdf(life, 1).eval()), 3)
    -0.781
    """

    rv_type, rv_op, logp, logcdf, logccdf, icdf, support_point = methods(HypoexponentialRV)

    @classmethod
    def dist(cls, rate1: Value, rate2: Value, **kwargs: Any) -> Value:
        return cls._from(rate1, rate2, **kwargs)


class TruncatedFisherTippettRV(LifeVariable):
    family = FISHER_TIPPETT


class TruncatedFisherTippett(ShapedDistribution):
    r"""The Fisher–Tippett law of maxima, truncated on the left: a load or life with two bounds.

    In a model of observed values, bound the prior of `upper` below by the largest of them.

    .. math:: R(x) = \frac{1 - e^{-((c - x)/a)^b}}{1 - e^{-((c - t_0)/a)^b}}

    ========  =================
    Support   lower < x < upper
    ========  =================

    Parameters
    ----------
    scale : tensor_like
        a, above 0.
    shape : tensor_like
        b, above 0. For an array of variables, use `size` or `dims`.
    upper : tensor_like
        c, the largest possible value.
    lower : tensor_like
        t0, the smallest possible value; 0 by default.

    Examples
    --------
    >>> import bayesrel as br, pymc as pm
    >>> life = br.TruncatedFisherTippett.dist(scale=10, shape=2.5, upper=15)
    >>> round(float(pm.logccdf(life, 7).eval()), 3)
    -0.765
    """

    rv_type, rv_op, logp, logcdf, logccdf, icdf, support_point = methods(TruncatedFisherTippettRV)


class ShiftedWeibullRV(LifeVariable):
    family = WEIBULL3


class ShiftedWeibull(ShapedDistribution):
    r"""The three-parameter Weibull law, of a life or strength with a guaranteed minimum.

    In a model of observed values, bound the prior of `shift` above by the smallest of them.

    .. math:: R(t) = e^{-((t - c)/a)^b}

    ========  =========
    Support   t > shift
    ========  =========

    Parameters
    ----------
    shape : tensor_like
        b, above 0. For an array of variables, use `size` or `dims`.
    scale : tensor_like
        a, above 0.
    shift : tensor_like
        c, the smallest possible value; 0 or more.

    Examples
    --------
    >>> import bayesrel as br, pymc as pm
    >>> life = br.ShiftedWeibull.dist(shape=2, scale=100, shift=50)
    >>> round(float(pm.logccdf(life, 120).eval()), 3)
    -0.49
    """

    rv_type, rv_op, logp, logcdf, logccdf, icdf, support_point = methods(ShiftedWeibullRV)
