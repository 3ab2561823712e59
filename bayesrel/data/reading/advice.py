"""Advice that has been tried. A doubt proposes options, and only those that work are offered."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from bayesrel.data.records import Records
from bayesrel.display import printable
from bayesrel.errors import DataError

Trial = dict[str, Any]  # options of `read`, to add to the user's
Attempt = Callable[[Trial], Records]
MAX_OFFERS = 6
MAX_STEPS = 3  # ambiguities settled one after another


class Ambiguous(DataError):
    """The table could be read in several ways; `trials` are options that may settle it."""

    def __init__(self, message: str, trials: Sequence[Trial] = ()) -> None:
        super().__init__(message)
        self.trials = list(trials)


def with_offers(message: str, trials: Sequence[Trial], attempt: Attempt, budget: int, given: Trial) -> str:
    """Return the message, followed by each different reading that the trials lead to."""
    offers: dict[bytes, str] = {}
    for trial, data in _readings(trials, attempt, budget):
        rows = b"".join(x.tobytes() for x in data.fingerprint())
        offers.setdefault(rows, f"{spelled(trial, given)}: {data.outcome()}")
        if len(offers) == MAX_OFFERS:
            break
    if not offers:
        return message
    opening = "This reading works, if it is what you mean:" if len(offers) == 1 else "These readings work:"
    return "\n  ".join([f"{message} {opening}", *offers.values()])


def _readings(trials: Sequence[Trial], attempt: Attempt, budget: int) -> Iterator[tuple[Trial, Records]]:
    """Yield the trials that work, those with the fewest steps first, in at most `budget` attempts."""
    waiting = [(trial, 1) for trial in trials]
    for _ in range(budget):
        if not waiting:
            return
        trial, steps = waiting.pop(0)
        try:
            yield trial, attempt(trial)
        except Ambiguous as doubt:
            further = [trial | more for more in doubt.trials if not more.keys() & trial.keys()]
            waiting += [(more, steps + 1) for more in further if steps < MAX_STEPS]
        except DataError:
            continue


def spelled(trial: Trial, given: Trial) -> str:
    """Write options exactly as the command line and Python take them; None withdraws one that was `given`."""
    words, arguments, withdrawn = [], [], []
    for name, value in trial.items():
        dashed = "--" + name.replace("_", "-")
        if given.get(name) is not None and (value is None or name in ("failed", "left_censored")):
            withdrawn.append(name.replace("_", "-"))
        if value is None:
            continue
        values = value if isinstance(value, list) else [value]
        arguments.append(f"{name}={value if len(values) > 1 else values[0]!r}")
        if name == "day_first":
            words.append("--day-first" if value else "--month-first")
        else:
            words += [f"{dashed} {shlex.quote(str(each))}" for each in values]
    added = [f"{' '.join(words)} ({', '.join(arguments)} in Python)"] if words else []
    dropped = [f"without your {' and '.join(withdrawn)} option"] if withdrawn else []
    return printable(", ".join(added + dropped))
