import re

import numpy as np
import pytest
from pytest import approx

import bayesrel as br
from tests.fitting import quick

CELSIUS = np.repeat([90.0, 120, 150], 3)
LIVES = np.exp(0.7 / 8.617e-5 / (CELSIUS + 273.15) - 15) * np.tile([0.7, 1, 1.3], 3)


def fitted(name, values, formula=None):
    data = br.LifeData(LIVES, columns={name: values})
    fit = quick(data, "weibull", {"shape": 4}, formula=formula or f"arrhenius(`{name}`)", draws=100)
    return fit, [said for said in fit.warnings if "takes °C" in said]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("temp_K", CELSIUS + 273.15),
        ("Temp (K)", CELSIUS + 273.15),
        ("temperature", CELSIUS + 273.15),
        ("tempF", 1.8 * CELSIUS + 32),
    ],
)
def test_another_scale_is_pointed_out_and_the_advice_recovers_the_activation_energy(name, values):
    (said,) = fitted(name, values)[1]
    fit, again = fitted(name, values, re.search(r"write (.*), or if", said)[1])
    assert not again and fit.parameters["coefficient"][..., 1].median() == approx(0.7, abs=0.03)


@pytest.mark.parametrize(("name", "values"), [("temperature", CELSIUS), ("kiln_c", CELSIUS + 500)])
def test_celsius_draws_no_warning(name, values):
    assert not fitted(name, values)[1]


def test_converting_to_kelvin_by_hand_is_pointed_out():
    assert "twice" in fitted("temp_c", CELSIUS, "arrhenius(temp_c + 273.15)")[1][0]
