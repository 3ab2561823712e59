"""How a posterior is computed."""

import secrets
from dataclasses import dataclass, field

from bayesrel.errors import DataError, probability, unknown, whole

ENGINES = ("nuts", "quadrature", "auto")
MAX_CHAINS = 64
MAX_DRAWS = 1_000_000  # in all the chains
MAX_TUNE = 100_000
MAX_CORES = 256
DEFAULTS = {"chains": 4, "draws": 1000, "tune": None, "target_accept": None}


@dataclass(frozen=True)
class Settings:
    """The engine and its controls. Where one of NUTS's is None, the engine chooses it."""

    engine: str
    chains: int
    draws: int
    seed: int
    progress: bool | None = field(default=None, compare=False)
    tune: int | None = None
    target_accept: float | None = None
    cores: int | None = field(default=None, compare=False)

    def arguments(self) -> dict[str, object]:
        """Return the arguments of `fit` or `compare` that give these draws again."""
        names = ["chains", "draws"] if self.engine == "quadrature" else DEFAULTS
        changed = {name: getattr(self, name) for name in names if getattr(self, name) != DEFAULTS[name]}
        return {"engine": self.engine, **changed, "seed": self.seed}


def checked_seed(seed: int | None) -> int:
    """Return a user's seed, or a random one if none was given."""
    if seed is None:
        return secrets.randbelow(2**31)
    return whole("seed", seed, 0) % 2**63


def checked_sizes(chains: int, draws: int, min_draws: int = 1) -> tuple[int, int]:
    """Return the chains and the draws in each."""
    chains = whole("chains", chains, most=MAX_CHAINS)
    draws = whole("draws", draws, min_draws)
    if chains * draws > MAX_DRAWS:
        raise DataError(
            f"chains times draws must be at most {MAX_DRAWS:,}, not {chains * draws:,}. Ask for fewer draws."
        )
    return chains, draws


def checked_settings(
    engine: str,
    chains: int,
    draws: int,
    seed: int | None,
    progress: bool | None,
    tune: int | None = None,
    target_accept: float | None = None,
    cores: int | None = None,
) -> Settings:
    """Return a user's settings, or say what is wrong with them."""
    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    for name, value in {"tune": tune, "target_accept": target_accept}.items():
        if value is not None and engine == "quadrature":
            raise DataError(f"{name} controls NUTS, not quadrature. Leave it out, or use the nuts engine.")
    if tune is not None:
        tune = whole("tune", tune, 10, MAX_TUNE)
    if target_accept is not None:
        target_accept = probability("target_accept", target_accept)
    if cores is not None:
        cores = whole("cores", cores, most=MAX_CORES)
    sizes = checked_sizes(chains, draws, 10)
    return Settings(engine, *sizes, checked_seed(seed), progress, tune, target_accept, cores)
