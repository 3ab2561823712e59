from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

import bayesrel as br

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

PUBLIC_DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Keep compiled models out of the user's cache, in a folder that this run's workers share."""
    with pytest.MonkeyPatch.context() as patch:
        folder = tmp_path_factory.getbasetemp()
        patch.setenv("BAYESREL_CACHE", str(folder.parent if folder.name.startswith("popen") else folder))
        yield


@pytest.fixture(scope="session")
def public():
    """Read a public data set that is not distributed with the project."""

    def read(name, **options):
        if not PUBLIC_DATA.is_dir():
            pytest.skip("the public data sets are not beside this checkout")
        return br.read(PUBLIC_DATA / f"{name}.csv", **options)

    return read


@pytest.fixture(scope="session")
def drills():
    return br.load_dataset("drills")


@pytest.fixture(scope="session")
def vessels():
    return br.load_dataset("pressure-vessels")
