"""What can be learnt from the lives that were under way when a log began.

In a position that has long been in use, the wait for the first failure has the density R(w) / mean life: it
is a forward recurrence time. Planned replacement at a set age cuts every life, and so that mean, at the age.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincc, gammaln, logsumexp

from bayesrel.data.dates import Floats
from bayesrel.data.gaps import FAILURE, PREVENTIVE, Gaps

FAR = 30  # mean times between failures; no life is taken to be longer
RARELY_PLANNED = 0.1  # of a part's renewals; with fewer, planned work hardly changes the ages in service
REGULAR, ON_TIME = 0.8, 0.15  # so large a share of the planned ages, within so much of their median
MIN_FAILURES = 3  # of known age, with which the first waits can be compared
SEEM_NEW = 2.0  # the log of the odds from which the first waits count as whole lives
_SHAPES = np.geomspace(0.5, 10, 14)[:, None]


@dataclass(frozen=True)
class Practice:
    """How one part is renewed: the age that none passes, and whether that age is planned.

    The `limit` is NaN where planned work is common but at no set age. The ages in service are then unknown.
    """

    limit: float
    is_planned: bool = False

    @classmethod
    def of(cls, gaps: Gaps) -> "Practice":
        """Find it from all the stretches of one part."""
        watched = gaps.take(gaps.end > gaps.entry)
        failures, planned = (int(np.sum(watched.closing == code)) for code in (FAILURE, PREVENTIVE))
        if planned <= RARELY_PLANNED * (failures + planned):
            return cls(FAR * float(np.sum(watched.end - watched.entry)) / max(failures, 1))
        ages = (watched.end - watched.begin)[watched.known & (watched.closing == PREVENTIVE)]
        if ages.size < MIN_FAILURES:
            return cls(np.nan)
        usual = float(np.median(ages))
        is_regular = np.mean(np.abs(ages / usual - 1) < ON_TIME) >= REGULAR
        # A plan that covers only some assets, or only some years, leaves many lives beyond its age.
        longer = np.sum(watched.end - watched.entry > (1 + ON_TIME) * usual)
        return cls(usual, True) if is_regular and longer <= (1 - REGULAR) * planned else cls(np.nan)


def log_odds_of_new(known: Gaps, waits: Floats, failed: NDArray[np.bool_]) -> float:
    """Return the evidence that these waits are whole lives, and not forward recurrence times.

    Both are scored under the Weibull laws that suit the lives of known age.
    """
    lives, ended = known.end - known.begin, known.failed & (known.end > known.begin)
    if ended.sum() < MIN_FAILURES or not waits.size:
        return 0.0
    unit, count = lives.max(), ended.sum()
    rate = count / np.sum((lives / unit) ** _SHAPES, axis=1, keepdims=True)
    profile = count * np.log(rate * _SHAPES) + (_SHAPES - 1) * np.log(lives[ended] / unit).sum()
    hazard = rate * (waits / unit) ** _SHAPES
    whole = np.where(failed, np.log(_SHAPES * hazard * unit / waits), 0) - hazard
    log_mean = gammaln(1 + 1 / _SHAPES) - np.log(rate) / _SHAPES
    forward = np.where(failed, -hazard - log_mean, np.log(gammaincc(1 / _SHAPES, hazard) + 1e-300))
    as_whole, as_forward = (logsumexp(profile[:, 0] + logs.sum(axis=1)) for logs in (whole, forward))
    return float(as_whole - as_forward)
