"""Draw the guides' pictures. Run it from the top of the project."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

import bayesrel as br


def read(name: str, **options: object) -> br.LifeData:
    return br.read(f"models/simulated_{name}.csv", **options)


def plots() -> Iterator[tuple[str, Callable[..., object]]]:
    life = br.compare(read("bearings"), seed=1).average()
    yield "replace-a-part", partial(br.plot.cost_curve, br.age_replacement(life, 400, 6000))
    pumps = br.compare(read("work_orders", kind="repairs", failed="ZBRK"), seed=1)
    yield "work-orders", partial(br.plot.mean_cumulative, pumps)
    life = br.compare(read("returns", shipping="end"), seed=1).average()
    yield "warranty", partial(br.plot.forecast, br.warranty_forecast(life, 6, 12))
    yield "wear", partial(br.plot.paths, br.compare(read("wear", kind="degradation", threshold=0.3), seed=1))
    oven = br.compare(read("oven_test"), formula="arrhenius(temp_c)", seed=1)
    yield "accelerated-test", partial(br.plot.life_stress, br.acceleration(oven, temp_c=70))
    unfailed = br.fit(br.read("models/zero_failures.csv"), "weibull", {"beta": 2}, engine="auto", seed=1)
    yield "no-failures", partial(br.plot.survival, unfailed)
    yield "suppliers", partial(br.plot.probability, br.versus(read("suppliers"), by="Supplier", seed=1))
    plant, costs = read("plant"), {"planned_cost": "Planned cost", "failure_cost": "Failure cost"}
    table = br.fleet(plant, "Part", pool="Class", seed=1, **costs)
    yield "fleet", partial(br.plot.fleet, br.fleet_summary(table, plant, hours_per_year=8000, currency="EUR"))
    drills = br.fit(br.load_dataset("drills"), "alpha", engine="auto", seed=1)
    yield "own-model", partial(br.plot.probability, drills)


for name, draw in plots():
    figure = Figure((6.4, 4.2), layout="constrained")
    draw(ax=figure.add_subplot())
    figure.savefig(Path(__file__).with_name(f"{name}.png"), dpi=90)
