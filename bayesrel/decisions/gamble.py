"""The rule by which a pooled fleet passes over a time that saves on average, but well may not."""

import math

from bayesrel.decisions.decision import Decision
from bayesrel.display import percent

LIKELY = 0.8  # a chance of saving that is clearly better than the toss of a coin
PRICE_OF_DOUBT = 0.5  # the expected saving that must make up for each point of chance below that
WORTH_A_GAMBLE = 0.1  # an expected saving that is too large to give up, however unsure


class Gamble(Decision):
    """The `best` time on average, or running to failure if that time would save too little for its risk."""

    def __init__(self, best: Decision) -> None:
        super().__init__(best.life, type(best.rule), best.options, best.rule)
        self.best = best
        needed_saving = min(PRICE_OF_DOUBT * (LIKELY - best.probability_of_saving), WORTH_A_GAMBLE)
        if best.saving < needed_saving:
            self.time = math.inf

    def _choice_warnings(self) -> list[str]:
        if math.isinf(self.time):
            return [self._warning(f"{self.rule.words.baseline} is advised")]
        return [self._warning("it is advised as insurance"), *super()._choice_warnings()]

    def _warning(self, outcome: str) -> str:
        best = self.best
        return (
            f"Wear-out is not shown: {best.rule.words.doing} at {best.show_time(best.time)} saves "
            f"{percent(best.saving)} on average, but its chance of saving is only "
            f"{percent(best.probability_of_saving)}, so {outcome}; decide again after more failures."
        )


def unless_a_gamble(decision: Decision) -> Decision:
    """Return the decision; or to run to failure, if it may well not save and would save little."""
    rule = decision.rule
    if math.isinf(decision.time) or not rule.may_run_to_failure or not rule.words.is_age:
        return decision
    if decision.probability_of_saving >= LIKELY:
        return decision
    return Gamble(decision)
