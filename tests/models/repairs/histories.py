"""Histories of repair, simulated one event at a time with nothing from the package."""

import math

import numpy as np

import bayesrel as br


def next_run(virtual, truth, rng, factor=1.0):
    draw = rng.standard_exponential() / factor
    if "shape" in truth:
        hazard = (virtual / truth["scale"]) ** truth["shape"]
        return truth["scale"] * (hazard + draw) ** (1 / truth["shape"]) - virtual
    if "growth" not in truth:
        return draw / truth["rate"]
    level = math.exp(truth["growth"] * virtual) + draw * truth["growth"] / truth["rate"]
    return math.log(level) / truth["growth"] - virtual if level > 0 else math.inf


def repaired(family, virtual, run, q):
    return virtual + q * run if family == "kijima1" else q * (virtual + run)


def failures(family, truth, end, rng, factor=1.0, virtual=0.0):
    """Return the times of failure up to `end`, and the virtual age just before it."""
    q, now, times = truth.get("q", 0.0 if family == "renewal" else 1.0), 0.0, []
    while now + (run := next_run(virtual, truth, rng, factor)) < end:
        now, virtual = now + run, repaired(family, virtual, run, q)
        times.append(now)
    return times, virtual


def own_factor(truth, rng):
    variance = truth.get("frailty_variance")
    return max(rng.gamma(1 / variance, variance), 1e-12) if variance else 1.0


def fleet(family, truth, ends, rng, overhaul=None, loads=None, unit=1.0):
    """Return RepairData. Each asset has one overhaul, at the share `overhaul` of its watch."""
    rows = []
    for asset, end in enumerate(ends):
        load = 0.0 if loads is None else loads[asset]
        factor = own_factor(truth, rng) * math.exp(truth.get("coefficient", 0) * load)
        pause = end * (overhaul or 1)
        times, virtual = failures(family, truth, pause, rng, factor)
        rows += [(asset, age, "failure", load) for age in times]
        if overhaul:
            virtual = repaired(family, virtual, pause - max(times, default=0), truth.get("q_preventive", 0))
            virtual = virtual if "q" in truth else 0.0
            later, _ = failures(family, truth, end - pause, rng, factor, virtual)
            rows += [
                (asset, pause, "preventive", load),
                *((asset, pause + t, "failure", load) for t in later),
            ]
        rows.append((asset, end, "end", load))
    asset, age, event, load = zip(*rows, strict=True)
    return br.RepairData(asset, np.array(age) * unit, event, columns={"load": load})
