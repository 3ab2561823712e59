"""How a posterior is computed."""

import secrets
from dataclasses import dataclass, field

from bayesrel.errors import unknown, whole

ENGINES = ("nuts", "quadrature", "auto")
USUAL = {"chains": 4, "draws": 1000}


@dataclass(frozen=True)
class Settings:
    engine: str
    chains: int
    draws: int
    seed: int
    progress: bool | None = field(default=None, compare=False)

    def arguments(self) -> dict[str, object]:
        """Return the arguments of `fit` or `compare` that give these draws again."""
        sizes = {name: getattr(self, name) for name, usual in USUAL.items() if getattr(self, name) != usual}
        return {"engine": self.engine, **sizes, "seed": self.seed}


def checked_settings(
    engine: str, chains: int, draws: int, seed: int | None, progress: bool | None
) -> Settings:
    """Return a user's settings, with a random seed if none was given."""
    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    seed = secrets.randbelow(2**31) if seed is None else whole("seed", seed, 0) % 2**63
    return Settings(engine, whole("chains", chains), whole("draws", draws, 10), seed, progress)
