from pathlib import Path

import pytest

import bayesrel as br

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "data"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the public data sets are not distributed")


@pytest.mark.parametrize(
    ("name", "units", "failures", "columns"),
    [
        ("aarset_devices", 50, 50, []),
        ("ball_bearings", 23, 23, []),
        ("bearing_cage", 1703, 6, []),
        ("bearings_by_tester", 100, 100, ["tester"]),
        ("ic_limited_failure", 4156, 28, []),
        ("lathe_tool_life", 20, 20, ["speed_fpm", "feed_thou_per_rev"]),
        ("motor_insulation", 40, 17, ["temp_c"]),
        ("power_transformers", 1650, 318, []),
        ("rocket_motor", 1940, 3, []),
        ("shock_absorbers", 38, 11, ["mode"]),
        ("turbine_cracks", 167, 94, []),
    ],
)
def test_reads_without_options(name, units, failures, columns):
    data = br.read(FOLDER / f"{name}.csv")
    assert (data.n_units, data.n_failures, list(data.columns), data.warnings) == (
        units,
        failures,
        columns,
        [],
    )


def test_two_candidate_times():
    with pytest.raises(br.DataError, match="--time"):
        br.read(FOLDER / "oxford_temperatures.csv")
    assert br.read(FOLDER / "oxford_temperatures.csv", time="maximum_f").n_failures == 80
