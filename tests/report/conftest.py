import matplotlib.pyplot as plt
import numpy as np
import pytest

import bayesrel as br


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def quick():
    def fit(data, family="weibull", priors=None, **options):
        return br.fit(data, family, priors, engine="quadrature", seed=1, draws=250, **options)

    return fit


@pytest.fixture(scope="session")
def censored():
    def data(lives, stop, **described):
        return br.LifeData.from_intervals(
            np.minimum(lives, stop), np.where(lives < stop, lives, np.inf), **described
        )

    return data


@pytest.fixture(scope="session")
def alpha(drills, quick):
    return quick(drills, "alpha")


@pytest.fixture(scope="session")
def compared(vessels):
    return br.compare(
        vessels, ["lognormal", "weibull", "gamma"], {"B10": br.between(1, 300)}, seed=3, draws=250
    )


@pytest.fixture(scope="session")
def heated(quick, censored):
    heat = np.repeat([100, 130, 160], 10)
    lives = np.exp(10 - 0.03 * heat) * np.random.default_rng(1).weibull(3, 30)
    data = censored(lives, 1200, columns={"heat": heat}, unit="h")
    return quick(data, priors={"heat": br.between(-0.1, 0, mass=0.9)}, formula="heat")


@pytest.fixture(scope="session")
def nasty():
    """Text that would act in HTML, Markdown, MathJax, Matplotlib or Python if it were not kept as text."""
    return '_$\\frac{$<script>x</script>\'"""`*b*`\n\n# [a](b){{7*7}}'


@pytest.fixture(scope="session")
def labelled(quick, censored, nasty):
    """A fit with three failure modes, in which every label is nasty."""
    lives = np.array([[500], [300], [600]]) * np.random.default_rng(2).weibull([[1], [4], [2]], (3, 50))
    modes = np.array([nasty, "wear", "seal"])[lives.argmin(axis=0)]
    data = censored(lives.min(axis=0), 330, columns={nasty: modes}, unit=nasty).described(nasty, [nasty])
    return quick(data, priors={"wear": {"shape": br.between(2, 6)}}, mode=nasty)
