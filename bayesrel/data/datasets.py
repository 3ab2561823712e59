"""The two bundled data sets."""

import math

from bayesrel.data.lifedata import LifeData
from bayesrel.errors import unknown


def _drills() -> LifeData:
    edges = [0, 75, 100, 125, 150, 200, 250, 350, math.inf]
    data = LifeData.from_intervals(edges[:-1], edges[1:], [18, 43, 69, 89, 39, 32, 21, 13], unit="min")
    credit = (
        "Lives of 20 mm helical drills tested at Roman S.A., from Isaic-Maniu, Dragan, Gogu and Constantin, "
        "'Alpha Distribution and the Economic Resilience System', Table 2."
    )
    return data.described("drills", [credit])


def _pressure_vessels() -> LifeData:
    hours = [0.75, 1.7, 20.8, 28.5, 54.9, 126, 175, 236, 274, 290]
    hours += [363, 458, 776, 828, 871, 970, 1278, 1311, 1661, 1787]
    credit = (
        "Fibre/epoxy pressure vessels at constant pressure, studied by Keating et al. (1990), from Aryal and "
        "Tsokos (2009), Journal of Modern Applied Statistical Methods 8(2), Table 1."
    )
    return LifeData(hours, unit="h").described("pressure-vessels", [credit])


DATASETS = {"drills": _drills, "pressure-vessels": _pressure_vessels}


def load_dataset(name: str) -> LifeData:
    """Load a bundled data set; its `notes` give the credit.

    Parameters
    ----------
    name : {"drills", "pressure-vessels"}
        324 drills in eight classes of life (minutes), or 20 exact failure times (hours).

    Examples
    --------
    >>> import bayesrel as br
    >>> br.load_dataset("drills").n_units
    324
    """
    if name not in DATASETS:
        raise unknown("data set", name, DATASETS)
    return DATASETS[name]()
