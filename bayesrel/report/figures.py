"""The plots of a page: which go beside which section, and how they become images."""

import base64
import io
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from bayesrel.decisions.decision import Decision
from bayesrel.decisions.forecast import Forecast
from bayesrel.display import Section
from bayesrel.inference.comparison import Comparison
from bayesrel.report import plot
from bayesrel.report.analysis import Analysis
from bayesrel.report.outline import fit_of

# Text stays text, which the browser sets in its own fonts; the salt makes a page the same every time.
STYLE: list[Any] = [
    "default",
    {"svg.fonttype": "none", "svg.hashsalt": "bayesrel", "font.sans-serif": ["DejaVu Sans", "Verdana"]},
]
PANELLED = (plot.prior_posterior, plot.trace, plot.rank)
CAPTIONS: dict[Callable[..., Any], str] = {
    plot.probability: "Probability paper. The data should follow the line, whose band is for the law alone.",
    plot.survival: "The share of units that survive to each age.",
    plot.density: "The ages at which units fail.",
    plot.hazard: "The failure rate at each age. Planned replacement can pay only if it rises.",
    plot.comparison: "Further right predicts better. In brackets is each family's share of the average.",
    plot.cost_curve: "What each choice of replacement time is expected to cost.",
    plot.forecast: "The forecast cost.",
    plot.predictive_check: "Failures seen, and in repeats of the study. Nine dots in ten should be on a bar.",
    plot.trace: "The sampler's chains, which should overlap and not drift.",
    plot.rank: "The ranks of each chain's draws, which should be alike.",
    plot.prior_posterior: "What was assumed, and what is known after the data, scaled to the same height.",
}


@dataclass(frozen=True)
class Picture:
    draw: Callable[..., Any]
    subject: Any

    @property
    def caption(self) -> str:
        return CAPTIONS[self.draw]

    @property
    def uri(self) -> str:
        """The plot as an SVG image, drawn without pyplot and whatever the user's style."""
        with matplotlib.style.context(STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")  # the browser has more fonts
            content = io.BytesIO()
            self._figure().savefig(content, format="svg", metadata={"Date": None})
        return f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"

    def _figure(self) -> Figure:
        figure = Figure((5.2, 4.2 if self.draw is plot.cost_curve else 3.8), layout="constrained")
        if self.draw in PANELLED:
            count = len(self.draw(self.subject, ax=figure))
            figure.set_figheight(0.3 + 1.8 * ((count + 1) // 2))
        else:
            self.draw(self.subject, ax=figure.add_subplot())
        return figure


def pictures_by_section(analysis: Analysis, sections: Sequence[Section]) -> dict[int, list[Picture]]:
    """Return the pictures that follow each of the analysis's sections, by its index."""
    fit, result, titles = fit_of(analysis), analysis.result, [section.title for section in sections]
    found: dict[int, list[Picture]] = defaultdict(list)

    def add(index: int, subject: Any, *plots: Callable[..., Any]) -> None:
        found[index % len(titles)] += [Picture(draw, subject) for draw in plots]

    if isinstance(result, Comparison):
        index = titles.index(result._comparison_section().title)
        if analysis.names_a_family:
            add(1, fit, plot.probability)
            add(index, result, plot.comparison)
        add(index + 1, result, *life_plots(analysis))
    else:
        add(1, fit, *life_plots(analysis))
    if life := analysis.derived_life:
        ending = f": {life.title.removeprefix('Fit: ')}"
        add(
            max(i for i, title in enumerate(titles) if title.endswith(ending)),
            life,
            *life_plots(analysis)[:2],
        )
    index = 0
    for answer in (analysis.decision, *analysis.extras.values()):
        if isinstance(answer, Decision | Forecast):
            index = titles.index(answer.sections()[0].title, index + 1)
            add(index, answer, plot.cost_curve if isinstance(answer, Decision) else plot.forecast)
    if analysis.names_a_family:
        add(-2, fit, *diagnostic_plots(analysis))
        add(-1, fit, plot.prior_posterior)
    return found


def life_plots(analysis: Analysis) -> list[Callable[..., Any]]:
    """With no failures there are no points for probability paper, and no classes for a histogram."""
    if not fit_of(analysis).data.n_failures:
        return [plot.survival]
    return [plot.probability, plot.survival, plot.density, plot.hazard]


def diagnostic_plots(analysis: Analysis) -> list[Callable[..., Any]]:
    """Quadrature's draws are independent, so they have no chains to look at."""
    fit = fit_of(analysis)
    chains = [plot.trace, plot.rank][: min(fit.chains, 2)] if fit.engine == "nuts" else []
    return [plot.predictive_check, *chains] if fit.data.n_failures else chains
