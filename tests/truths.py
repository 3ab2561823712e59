"""Truths that are ordinary in a plant, simulated with nothing from the package."""

import io

import numpy as np
import pandas as pd

import bayesrel as br

# Wear: each gives the true level at ages, for a lognormal rate.
COURSES = {
    "running-in": (lambda t, r: 0.3 * -np.expm1(-t / 6) + 0.007 * r * t, 0.2, 0.01, np.arange(0, 51, 10), 1),
    "cracks": (
        lambda t, r: 5 / np.maximum(1 - 0.0024 * r * t, 1e-3) ** 2,
        0.08,
        0.02,
        np.arange(20, 101, 20),
        20,
    ),
    "lognormal rates": (lambda t, r: 0.01 * r * t, 0.6, 0.01, np.arange(0, 51, 10), 1.5),
    "levelling": (lambda t, r: 2 * r * -np.expm1(-t / 80), 0.1, 0.01, np.arange(0, 41, 8), 1),
    "straight": (lambda t, r: 0.01 * r * t, 0.15, 0.02, np.arange(0, 51, 10), 1),
    "root of age": (lambda t, r: 0.1 * r * np.sqrt(t), 0.1, 0.01, np.arange(0, 51, 10), 1),
    "two stages": (
        lambda t, r: 0.01 * r * t + 0.02 * np.maximum(r * t - 40, 0),
        0.15,
        0.01,
        np.arange(0, 51, 10),
        1.5,
    ),
}


def wear(name, rng, assets=10):
    """Return the readings, each asset's true life, and the true B10."""
    course, spread, error, ages, threshold = COURSES[name]
    rates, grid = np.exp(spread * np.append(rng.standard_normal(assets), 1.281552)), np.arange(0, 3000, 0.1)
    is_worn = course(grid, rates[:, None]) >= threshold
    lives = np.where(is_worn.any(axis=1), grid[is_worn.argmax(axis=1)], np.inf)
    levels = course(ages, rates[:-1, None]) + error * rng.standard_normal((assets, ages.size)) * (ages > 0)
    data = br.DegradationData(
        np.repeat(range(assets), ages.size), np.tile(ages, assets), levels.ravel(), threshold
    )
    return data, lives[:-1], lives[-1]


# Repairs, in days. Each is a Weibull renewal process, with what spoils it.
LOGS = {
    "unlike assets": {"shape": 2.5, "scale": 240, "frailty": 0.8, "assets": 30},
    "reporting change": {"shape": 1, "scale": 180, "step": 2},
    "harmful maintenance": {"shape": 1, "scale": 300, "harm": 0.3},
    "rework": {"shape": 3, "scale": 240, "rework": 0.15},
    "constant rate": {"shape": 1, "scale": 150},
    "renewal": {"shape": 2, "scale": 200},
    "fall in reporting": {"shape": 1, "scale": 90, "step": 0.4},
    "rework among unlike assets": {"shape": 2, "scale": 200, "rework": 0.25, "frailty": 0.4},
}
DAYS, STEP_DAY, FIRST_DAY = 1460, 730, pd.Timestamp("2020-01-01")


def history(truth, rng, factor, end, interval=np.inf):
    """Return the days and kinds of one asset's events. Planned work is by age, or harmful every 180 days."""
    now, events, chance = 0.0, [], 0.0
    while now < end:
        speed = (factor * (truth.get("step", 1) if now >= STEP_DAY else 1)) ** (1 / truth["shape"])
        run = truth["scale"] * rng.weibull(truth["shape"]) / speed
        run = min(run, rng.exponential(7)) if rng.random() < chance else run
        due = min(180 - now % 180 if "harm" in truth and end == DAYS else np.inf, interval)
        if "step" in truth and now < STEP_DAY < now + min(run, due):  # only at a constant rate
            now = STEP_DAY
            continue
        now, kind = now + min(run, due) + 1e-9, "BRK" if run < due else "PM"
        chance = truth.get("rework" if kind == "BRK" else "harm", 0)
        events += [(now, kind)] * bool(now < end)
    return events


def log(name, rng):
    """Return a dated log of four years, and each asset's factor."""
    truth, rows = LOGS[name], []
    variance = truth.get("frailty", 1e-9)
    factors = rng.gamma(1 / variance, variance, truth.get("assets", 15))
    for asset, factor in enumerate(factors):
        events = [(0, "start"), *history(truth, rng, factor, DAYS), (DAYS, "end")]
        rows += [
            (f"P{asset}", str((FIRST_DAY + pd.Timedelta(days=day)).date()), kind) for day, kind in events
        ]
    table = pd.DataFrame(rows, columns=["Equipment", "Date", "Order type"])
    codes = {"failed": "BRK"} | ({"preventive": "PM"} if "harm" in truth else {})
    return br.read(table, kind="repairs", history="complete", **codes), factors


def cost_rate(name, factors, interval, rng, planned=1, failure=5):
    """Return the true cost a day of one asset, at today's rate, if it is renewed at this age."""
    truth = dict(LOGS[name])
    factors, years = factors * truth.pop("step", 1), 40
    kinds = [kind for z in np.tile(factors, 4) for _, kind in history(truth, rng, z, 365 * years, interval)]
    return (planned * kinds.count("PM") + failure * kinds.count("BRK")) / (4 * factors.size * 365 * years)


# Returns, in months: 12 batches of 2,000 units, each sold at the end of its month.
CHARTS = {
    "design fix": {"factors": lambda rng: np.where(np.arange(12) >= 5, 0.4, 1)},
    "bad batch": {"factors": lambda rng: np.where(np.arange(12) == rng.integers(12), 4, 1)},
    "late reports": {"delay": 0.7},
    "alike": {},
    "unlike batches": {"factors": lambda rng: rng.lognormal(0, 0.4, 12)},
    "worse supplier": {"factors": lambda rng: np.where(np.arange(12) >= 7, 2.5, 1)},
    "steady learning": {"factors": lambda rng: 1.5 * 0.9 ** np.arange(12)},
    "sales lag": {"lag": 2},
}


def chart(name, rng, horizon=6):
    """Return the chart as it stands after 12 months, and the returns that are reported in the next ones."""
    truth, rows, later = CHARTS[name], [], 0
    factors = truth.get("factors", lambda _: np.ones(12))(rng)
    for batch, factor in enumerate(factors):
        failed = batch + 120 * (rng.standard_exponential(2000) / factor) ** (1 / 1.4)
        failed += rng.exponential(truth.get("lag", 0), 2000)
        reported = failed + rng.exponential(truth.get("delay", 0), 2000)
        counts = np.bincount(failed[reported <= 12].astype(int), minlength=12)
        rows.append(f"2024-{batch + 1:02},2000," + ",".join(map(str, counts)))
        later += int(np.sum((reported > 12) & (reported <= 12 + horizon)))
    months = ",".join(map(str, pd.period_range("2024-02", periods=12, freq="M")))
    return br.read(io.StringIO("\n".join([f"shipped,quantity,{months}", *rows])), shipping="end"), later


def stated(name):
    """Return what a user who knows of the delay or the lag would state."""
    names = {"delay": "report_delay", "lag": "sales_lag"}
    return {option: CHARTS[name][key] for key, option in names.items() if key in CHARTS[name]}
