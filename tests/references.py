"""Each law's survival function as the textbooks print it, in arbitrary precision."""

import mpmath as mp

DIGITS = {"epsilon": 400, "alpha": 250, "hypoexponential": 250}  # these formulas cancel the most


def _hypoexponential(t, rate1, rate2):
    if rate1 == rate2:
        return mp.exp(-rate1 * t) * (1 + rate1 * t)
    return (rate2 * mp.exp(-rate1 * t) - rate1 * mp.exp(-rate2 * t)) / (rate2 - rate1)


def _fisher_tippett(t, scale, shape, upper, lower):
    return mp.expm1(-(((upper - t) / scale) ** shape)) / mp.expm1(-(((upper - lower) / scale) ** shape))


def _gamma(a, x):
    return mp.gammainc(a, x, mp.inf, regularized=True)


SURVIVAL = {
    "alpha": lambda t, alpha, beta: (mp.ncdf(beta / t - alpha) - mp.ncdf(-alpha)) / mp.ncdf(alpha),
    "epsilon": lambda t, lam, d: ((d - t) / (d + t)) ** (lam * d / 2),
    "tsl": lambda t, lam, phi: (
        (2 * (1 + lam) * mp.exp(-t / phi) - mp.exp(-(1 + lam) * t / phi)) / (2 * lam + 1)
    ),
    "hypoexponential": _hypoexponential,
    "fisher_tippett": _fisher_tippett,
    "weibull3": lambda t, shape, scale, shift: mp.exp(-(((t - shift) / scale) ** shape)),
    "weibull": lambda t, shape, scale: mp.exp(-((t / scale) ** shape)),
    "gamma": lambda t, shape, scale: _gamma(shape, t / scale),
    "loglogistic": lambda t, shape, scale: 1 / (1 + (t / scale) ** shape),
    "lognormal": lambda t, mu, sigma: mp.ncdf((mu - mp.log(t)) / sigma),
    "exponential": lambda t, rate: mp.exp(-rate * t),
    "gompertz": lambda t, shape, scale: mp.exp(-shape * (mp.exp(t / scale) - 1)),
    "truncated_normal": lambda t, mu, sigma: mp.ncdf((mu - t) / sigma) / mp.ncdf(mu / sigma),
    "birnbaum_saunders": lambda t, shape, scale: mp.ncdf((mp.sqrt(scale / t) - mp.sqrt(t / scale)) / shape),
    "generalised_gamma": lambda t, mu, sigma, q: _gamma(q**-2, mp.exp(q * (mp.log(t) - mu) / sigma) / q**2),
    "bathtub": lambda t, shape, scale, early_shape, early_weight: mp.exp(
        -((t / scale) ** shape) - early_weight * (t / scale) ** early_shape
    ),
}

# One row a family: an ordinary case first, then its limits. Values are in the family's own order.
# One ordinary law of each family, from which data are simulated.
TRUTH = {
    "bathtub": {"shape": 5, "scale": 100, "early_shape": 0.6, "early_weight": 0.3},
    "alpha": {"alpha": 3, "beta": 300},
    "epsilon": {"lam": 0.03, "d": 130},
    "tsl": {"lam": 1, "phi": 50},
    "hypoexponential": {"rate1": 0.01, "rate2": 0.08},
    "fisher_tippett": {"scale": 10, "shape": 2.5, "upper": 15},
    "weibull3": {"shape": 2.5, "scale": 100, "shift": 50},
    "weibull": {"shape": 2, "scale": 100},
    "gamma": {"shape": 3, "scale": 20},
    "loglogistic": {"shape": 3, "scale": 100},
    "lognormal": {"mu": 4, "sigma": 0.5},
    "exponential": {"rate": 0.01},
    "gompertz": {"shape": 0.05, "scale": 30},
    "truncated_normal": {"mu": 100, "sigma": 40},
    "birnbaum_saunders": {"shape": 0.5, "scale": 100},
    "generalised_gamma": {"mu": 4, "sigma": 0.5, "q": 1.2},
}
CASES = {
    "alpha": [(2.5, 326), (0.05, 1), (30, 1e-3)],
    "epsilon": [(0.0305, 131.757), (2, 1e150), (1, 0.8), (1, 400)],
    "tsl": [(1, 1), (1e-12, 3), (0, 3), (1e6, 500)],
    "hypoexponential": [(1, 5), (2, 2), (2, 2 + 1e-9), (1e-3, 1e3)],
    "fisher_tippett": [(10, 2.5, 15, 0), (14.83, 3.48, 98.67, 60), (1, 40, 1.1, 0), (1e4, 12, 2, 0)],
    "weibull3": [(2, 100, 50), (0.7, 1, 0)],
    "weibull": [(2.5, 1000), (0.3, 1e-6), (40, 1e9)],
    "gamma": [(2, 300), (0.2, 1), (150.5, 1e-3)],
    "loglogistic": [(4, 130), (0.8, 1), (1.7, 2)],
    "lognormal": [(5, 0.5), (-10, 2)],
    "exponential": [(0.01,)],
    "gompertz": [(0.05, 20), (1e-8, 1), (30, 1)],
    "truncated_normal": [(10, 4), (0.01, 1), (100, 1)],
    "birnbaum_saunders": [(0.5, 100), (3, 1)],
    "generalised_gamma": [(3, 0.6, 0.7), (0, 1, 0.11), (0, 0.3, 2.3)],
    "bathtub": [(4, 1000, 0.6, 0.1), (30, 1e-3, 0.3, 2), (1.5, 1, 1.5, 1e-6)],
}


def log_survival(name, t, *values):
    return mp.log(SURVIVAL[name](t, *values))


def log_density(name, t, *values):
    step = t * mp.mpf(10) ** -60
    return mp.log((SURVIVAL[name](t - step, *values) - SURVIVAL[name](t + step, *values)) / (2 * step))


def exactly(function, name, *arguments):
    with mp.workdps(DIGITS.get(name, 130)):
        return float(function(name, *map(mp.mpf, arguments)))


def gradient(function, name, *arguments):
    """The derivative by each argument, by a central difference that is exact to double precision."""
    with mp.workdps(DIGITS.get(name, 130)):
        point, slopes = [mp.mpf(x) for x in arguments], []
        for i, x in enumerate(point):
            step = (abs(x) or 1) * mp.mpf(10) ** -30
            up, down = ([*point[:i], x + sign * step, *point[i + 1 :]] for sign in (1, -1))
            slopes.append(float((function(name, *up) - function(name, *down)) / (2 * step)))
        return slopes
