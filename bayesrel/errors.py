"""The error for unusable input, and the checks on arguments that raise it."""

import difflib
import math
import numbers
import re
from collections.abc import Iterable
from typing import Any

# What PyMC, SciPy and the papers call things, in small letters and digits alone. Spelling would mislead here.
SYNONYMS = {
    **dict.fromkeys(("truncatedskewlaplace", "skewlaplace"), "tsl"),
    **dict.fromkeys(("shiftedweibull", "threeparameterweibull", "weibull3p"), "weibull3"),
    **dict.fromkeys(("randomseed", "randomstate", "rng"), "seed"),
    **dict.fromkeys(("nutssampler", "sampler", "inferencemethod"), "engine"),
    **dict.fromkeys(("warmup", "numwarmup", "burnin"), "tune"),
    "truncatedfishertippett": "fisher_tippett",
    "weibull2p": "weibull",
    "fisk": "loglogistic",
    "fatiguelife": "birnbaum_saunders",
    "normal": "truncated_normal",
    "progressbar": "progress",
    "adaptdelta": "target_accept",
    "njobs": "cores",
}


class DataError(ValueError):
    """The input cannot be used, and the message says why.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.LifeData(failures=[120, -5])
    Traceback (most recent call last):
    bayesrel.errors.DataError: ...negative...
    """


class UnsuitedFamily(DataError):
    """This family cannot take a prior that others can, so a comparison goes on without it."""


class DesignError(DataError):
    """A study's own design is at fault, so this must not be counted as one sample's failed fit."""


class ReliabilityWarning(UserWarning):
    """A result was returned but should not be trusted as it stands.

    Examples
    --------
    >>> import warnings, bayesrel as br
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", br.ReliabilityWarning)
    """


def real(name: str, value: Any) -> float:
    """Return `value` as a float, which may be infinite but not NaN."""
    try:
        number = math.nan if isinstance(value, str | bytes | bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if math.isnan(number):
        raise DataError(f"{name} must be a number, not {value!r}.")
    return number


def positive(name: str, value: Any) -> float:
    """Return `value` as a finite float above 0."""
    number = real(name, value)
    if not 0 < number < math.inf:
        raise DataError(f"{name} must be a finite number above 0, not {number:g}.")
    return number


def non_negative(name: str, value: Any) -> float:
    """Return `value` as a finite float, 0 or more."""
    number = real(name, value)
    if not 0 <= number < math.inf:
        raise DataError(f"{name} must be a finite number, 0 or more, not {number:g}.")
    return number


def probability(name: str, value: Any) -> float:
    """Return `value` as a float strictly between 0 and 1."""
    number = real(name, value)
    if not 0 < number < 1:
        raise DataError(f"{name} must be a fraction between 0 and 1, such as 0.95, not {number:g}.")
    return number


def whole(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    """Return `value` as an integer from `least` to `most`."""
    is_whole = isinstance(value, numbers.Integral) or real(name, value).is_integer()
    if isinstance(value, bool) or not is_whole or value < least:
        raise DataError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    if most is not None and value > most:
        raise DataError(f"{name} must be at most {most:,}, not {int(value):,}.")
    return int(value)


def unknown(kind: str, given: object, choices: Iterable[object], elsewhere: Iterable[str] = ()) -> DataError:
    """Build the error for a name that is not among `choices`.

    The nearest one is suggested, or one of the names that the caller takes `elsewhere`.
    """
    names = [str(choice) for choice in choices]
    near = nearest_name(str(given), [*names, *elsewhere])
    hint = f" Did you mean {near!r}?" if near else ""
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    shown = repr(given) if isinstance(given, str) or len(repr(given)) < 80 else f"(a {type(given).__name__})"
    return DataError(f"Unknown {kind} {shown}.{hint} Choose from: {listed}.")


def nearest_name(given: str, names: list[str]) -> str | None:
    """Return the name that was probably meant: a synonym, or else the closest in spelling."""
    synonym = SYNONYMS.get(re.sub(r"[^a-z0-9]", "", given.lower()))
    if synonym in names:
        return synonym
    return next(iter(difflib.get_close_matches(given, names, n=1)), None)


def switch(name: str, value: Any) -> bool:
    """Return True or False, and refuse anything else."""
    if value not in (True, False):
        raise DataError(f"{name} must be True or False, not {value!r}.")
    return bool(value)
