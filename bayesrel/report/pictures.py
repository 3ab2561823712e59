"""The figures of a section, as images for a page."""

import io
import warnings
from typing import Any

import matplotlib.figure
import matplotlib.style

from bayesrel.report import plot
from bayesrel.report.document import Picture
from bayesrel.report.views.section import Figure

# Text stays text, which the browser sets in its own fonts; the salt makes a page the same every time.
STYLE: list[Any] = [
    "default",
    {"svg.fonttype": "none", "svg.hashsalt": "bayesrel", "font.sans-serif": ["DejaVu Sans", "Verdana"]},
]
PANELLED = ("prior_posterior", "trace", "rank")
CAPTIONS = {
    "probability": (
        "Probability paper. The data should follow the line; the band is the uncertainty of the line."
    ),
    "survival": "The share of units that survive to each age.",
    "density": "The ages at which units fail.",
    "hazard": "The failure rate at each age. Planned replacement can pay only if it rises.",
    "comparison": "Further right predicts better. In brackets is each one's share of the average.",
    "cost_curve": "What to expect from each choice of replacement time.",
    "life_stress": "Life against stress. The lines beyond the tested levels rest on the formula.",
    "fleet": "What the advice saves on each part.",
    "forecast": "What to expect, and how far it may stray.",
    "paths": "Each asset's readings. Dotted lines are forecasts, with their 90% bands.",
    "residuals": "Each reading less its asset's own path. Their mean should stay near 0.",
    "timeline": "Each asset's events, over the ages at which it was watched.",
    "mean_cumulative": "The failures of one asset by each age. A curve that bends upwards shows ageing.",
    "cumulative_cost": "The recorded cost of one asset by each age.",
    "reliability_growth": "The mean time between failures at each age. It rises if reliability grows.",
    "predictive_check": "The data, and repeats of the study under the fit. They should be alike.",
    "trace": "The sampler's chains, which should overlap and not drift.",
    "rank": "The ranks of each chain's draws, which should be alike.",
    "prior_posterior": "What was assumed, and what is known after the data, scaled to the same height.",
}


def picture_of(figure: Figure) -> Picture:
    """Draw a figure as SVG, without pyplot and whatever the user's style."""
    with matplotlib.style.context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the browser has more fonts
        content = io.BytesIO()
        _drawn(figure).savefig(content, format="svg", metadata={"Date": None})
    return Picture(CAPTIONS[figure.plot], content.getvalue().decode())


def _drawn(figure: Figure) -> matplotlib.figure.Figure:
    name, draw = figure.plot, getattr(plot, figure.plot)
    canvas = matplotlib.figure.Figure((5.2, 4.2 if name == "cost_curve" else 3.8), layout="constrained")
    if name in PANELLED:
        count = len(draw(figure.subject, ax=canvas))
        canvas.set_figheight(0.3 + 1.8 * ((count + 1) // 2))
    else:
        draw(figure.subject, ax=canvas.add_subplot())
    return canvas
