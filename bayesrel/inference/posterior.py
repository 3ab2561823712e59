"""Running an engine on a model."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from bayesrel import caches
from bayesrel.engines.bridge import bridge
from bayesrel.engines.density import evaluate
from bayesrel.engines.quadrature import MAX_PARAMETERS, integrate
from bayesrel.engines.run import Run
from bayesrel.errors import DataError
from bayesrel.inference.settings import Settings
from bayesrel.laws.maths import Array
from bayesrel.lifetime.diagnostics import Diagnostics
from bayesrel.lifetime.labels import DrawLabels
from bayesrel.lifetime.streams import stream_of
from bayesrel.models.base import DensityModel, Model
from bayesrel.models.draws import Draws, pick, prefixed
from bayesrel.models.life.external import NOT_REFITTED

MAX_APPROXIMATION_ERROR = 0.01  # in log-likelihood, across the posterior


@dataclass(frozen=True)
class Posterior:
    """A model with its draws: all that a Fit holds."""

    model: Model
    settings: Settings
    draws: Draws
    log_prior: Array
    diagnostics: Diagnostics
    stats: dict[str, Array] = field(default_factory=dict)
    log_evidence: float | None = None
    parts: dict[str, "Posterior"] = field(default_factory=dict)  # of each of the model's parts
    coordinates: Array | None = None  # of NUTS's draws, from which the evidence can be found; not saved
    stream: int | None = None  # the seed of its own random numbers; None in files of formats 1 and 2
    own_labels: DrawLabels | None = None  # of draws that were made elsewhere
    knows_log_prior: bool = True  # if not, `log_prior` is 0

    @property
    def labels(self) -> DrawLabels:
        return self.own_labels or DrawLabels.numbered(self.settings.chains, self.log_prior.size)

    def scalar_draws(self, of_groups: bool = True) -> dict[str, Array]:
        """Return the draws under the names of the summary's rows, with or without those `of_groups`."""
        scalars: dict[str, Array] = {}
        labels = self.model.labels
        for name, values in self.draws.items():
            if name not in labels:
                scalars[name] = values
            elif of_groups or labels[name][0] != "group":
                scalars |= {f"{name}[{label}]": x for label, x in zip(labels[name][1], values.T, strict=True)}
        return scalars

    def at_draws(self, index: Array) -> "Posterior":
        """Return one chain of these draws alone."""
        return replace(
            self,
            settings=replace(self.settings, chains=1, draws=index.size),
            draws=pick(self.draws, index),
            log_prior=self.log_prior[index],
            stats=pick(self.stats, index),
            own_labels=None,
            parts={name: part.at_draws(index) for name, part in self.parts.items()},
        )

    def without(self, names: Sequence[str]) -> "Posterior":
        """Return the posterior of the model without these parts."""
        model = self.model.without_parts(names)
        return combined(model, {name: self.parts[name] for name in model.parts}, self.settings)


def free_parameters(model: Model) -> int:
    """Return the most coordinates that an engine would meet at once."""
    if model.parts:
        return max(map(free_parameters, model.parts.values()))
    assert isinstance(model, DensityModel)
    return len(model.start())


def max_integrated(model: Model) -> int:
    return model.max_integrated or MAX_PARAMETERS


def engine_for(model: Model, engine: str) -> str:
    """Return the engine to use, which for "auto" is quadrature wherever it applies."""
    if engine == "nuts":
        return engine
    free = free_parameters(model)
    if free <= max_integrated(model):
        return "quadrature"
    if engine == "quadrature":
        raise DataError(
            f"Quadrature takes up to {max_integrated(model)} free parameters, and this model has {free}. "
            "Use the nuts engine, or fix some parameters."
        )
    return "nuts"


def solve(model: Model, settings: Settings) -> Posterior:
    """Return the model's posterior. Parts have separate likelihoods, so each is fitted on its own."""
    if not model.has_known_priors:
        raise DataError(NOT_REFITTED)
    settings = replace(settings, engine=engine_for(model, settings.engine))
    if not model.parts:
        assert isinstance(model, DensityModel)
        return _solved(model, settings)
    seeds = dict(zip(model.parts, part_seeds(settings.seed, len(model.parts)), strict=True))
    parts = {name: solve(part, replace(settings, seed=seeds[name])) for name, part in model.parts.items()}
    return combined(model, parts, settings)


def solve_with_fallback(model: Model, settings: Settings) -> Posterior:
    """Solve; but if quadrature was chosen automatically and doubts itself, see whether NUTS does better."""
    first = solve(model, settings)
    if settings.engine != "auto" or first.settings.engine == "nuts" or first.diagnostics.ok:
        return first
    with suppress(DataError):
        second = solve(model, replace(settings, engine="nuts"))
        if second.diagnostics.ok:
            return second
    return first


def part_seeds(seed: int, count: int) -> list[int]:
    """Return a seed for each part, so that their draws are independent."""
    return np.random.SeedSequence(seed).generate_state(count).tolist()


def _solved(model: DensityModel, settings: Settings) -> Posterior:
    stream = stream_of(settings.seed, _identity(model))
    run = _run(model, settings, stream)
    while not np.ptp(shortfall := _shortfall(model, run.z)) <= MAX_APPROXIMATION_ERROR:
        model.refine()
        run = _run(model, settings, stream)
    posterior = Posterior(model, settings, *model.draws_at(run.z), run.diagnostics, run.stats, stream=stream)
    if run.log_evidence is None:
        return replace(posterior, coordinates=run.z)
    evidence = run.log_evidence + float(shortfall.mean()) + model.log_evidence_offset()
    return replace(posterior, log_evidence=evidence)


def _identity(model: DensityModel) -> list[float | str]:
    """Return what tells this posterior from others. An engine sees the same density in any unit of time."""
    start, step = np.array(model.start()).T
    probes = start + step * np.array([[0.0], [0.37], [-0.61]])
    return [model.title, *start, *evaluate(model, probes)]


def _run(model: DensityModel, settings: Settings, stream: int) -> Run:
    sizes = settings.chains, settings.draws
    if settings.engine == "quadrature":
        # The draws are an even sample, so their order is all that ties them to another fit's.
        run = integrate(model, *sizes, settings.seed)
        return replace(run, z=run.z[np.random.default_rng(stream).permutation(len(run.z))])
    caches.redirect_unwritable()
    from bayesrel.engines.nuts import sample

    return sample(
        model, *sizes, stream, settings.progress, settings.tune, settings.target_accept, settings.cores
    )


def _shortfall(model: DensityModel, z: Array) -> Array:
    """Return how far an approximate log-likelihood falls short of the exact one, at the extreme draws."""
    exact = model.exact_inputs()
    if exact is None:
        return np.zeros(1)
    extremes = z[np.concatenate([z.argmin(axis=0), z.argmax(axis=0)])]
    return evaluate(model, extremes, exact) - evaluate(model, extremes)


def is_close_enough(model: DensityModel, z: Array) -> bool:
    """Tell whether an approximate likelihood can stand for the exact one across these draws."""
    return bool(np.ptp(_shortfall(model, z)) <= MAX_APPROXIMATION_ERROR)


def log_evidence_of(posterior: Posterior) -> tuple[float, float]:
    """Return the log marginal likelihood and its Monte Carlo error. NUTS gives none, so it is found apart."""
    if posterior.log_evidence is not None:
        return posterior.log_evidence, 0.0
    if posterior.parts:
        values, errors = np.array([log_evidence_of(part) for part in posterior.parts.values()]).T
        return float(values.sum()), float(np.linalg.norm(errors))
    model, settings, z = posterior.model, posterior.settings, posterior.coordinates
    assert isinstance(model, DensityModel) and z is not None
    if free_parameters(model) <= max_integrated(model):
        return log_evidence_of(_solved(model, replace(settings, engine="quadrature", chains=1, draws=100)))
    log_total, error = bridge(model, z, posterior.diagnostics.ess_bulk, np.random.default_rng(settings.seed))
    return log_total + float(_shortfall(model, z).mean()) + model.log_evidence_offset(), error


def combined(model: Model, parts: Mapping[str, Posterior], settings: Settings) -> Posterior:
    """Return the joint posterior of independent parts."""
    draws: Draws = {}
    for name, part in parts.items():
        draws |= prefixed(part.draws, model.prefixes[name])
    log_prior = np.sum([part.log_prior for part in parts.values()], axis=0)
    sampled = settings.engine == "nuts"
    whole = Posterior(model, settings, draws, log_prior, _worst(parts, sampled), parts=dict(parts))
    whole = replace(whole, stream=joint_stream(list(parts.values())))
    if not sampled:
        return replace(whole, log_evidence=sum(part.log_evidence or 0 for part in parts.values()))
    stats = {key: np.sum([part.stats[key] for part in parts.values()], axis=0) for key in ("energy", "lp")}
    stats["diverging"] = np.any([part.stats["diverging"] for part in parts.values()], axis=0)
    return replace(whole, stats=stats)


def joint_stream(posteriors: Sequence[Posterior]) -> int | None:
    """Return the stream of a result that is made of these posteriors; None if any has none."""
    streams = [posterior.stream for posterior in posteriors]
    if None in streams:
        return None
    return stream_of(0, sorted(map(str, streams)))


def _worst(parts: Mapping[str, Posterior], sampled: bool) -> Diagnostics:
    each = [part.diagnostics for part in parts.values()]
    return Diagnostics(
        ess_bulk=min(d.ess_bulk for d in each),
        ess_tail=min(d.ess_tail for d in each),
        mcse=max(d.mcse for d in each),
        r_hat=max(d.r_hat or 0 for d in each) if sampled else None,
        divergences=sum(d.divergences for d in each),
        error=None if sampled else sum(d.error or 0 for d in each),
        problems=tuple(
            f"{name}: {text}" for name, part in parts.items() for text in part.diagnostics.problems
        ),
    )
