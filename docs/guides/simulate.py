"""Write the simulated tables that the guides use. Run it in models/."""

import numpy as np
import pandas as pd

rng = np.random.default_rng(7)


def watched(lives: np.ndarray, ages: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "Hours": np.minimum(lives, ages).round().astype(int),
        "Status": np.where(lives < ages, "Failed", "Running"),
    }


def tags(prefix: str, count: int) -> list[str]:
    return [f"{prefix}-{101 + i}" for i in range(count)]


lives, ages = 8500 * rng.weibull(3, 28), rng.uniform(1500, 10_000, 28)
pd.DataFrame({"Tag": tags("P", 28), **watched(lives, ages)}).to_csv("simulated_bearings.csv", index=False)
pd.DataFrame({"Tag": tags("P", 28), **watched(lives, ages + 2500)}).to_csv(
    "simulated_bearings_later.csv", index=False
)

lives = np.append(4000 * rng.weibull(2, 14), 6000 * rng.weibull(3.5, 14))
suppliers = {"Supplier": np.repeat(["Acme", "Borg"], 14), **watched(lives, rng.uniform(3000, 9000, 28))}
pd.DataFrame(suppliers).to_csv("simulated_suppliers.csv", index=False)

heat = np.repeat([110, 130, 150], 12)
lives = 900 * np.exp(0.7 * 11_604.5 * (1 / (heat + 273.15) - 1 / 423.15)) * rng.weibull(2.5, 36)
pd.DataFrame({"temp_c": heat, **watched(lives, np.full(36, 5000))}).to_csv(
    "simulated_oven_test.csv", index=False
)

kinds = {
    "Seal": (3.0, 150, 2200),
    "Bearing": (2.2, 400, 6000),
    "Belt": (4.0, 60, 500),
    "Sensor": (0.9, 300, 900),
}
parts = []
for number in range(16):
    kind = list(kinds)[number % 4]
    (shape, planned, failure), scale, count = kinds[kind], rng.lognormal(8.8, 0.4), rng.integers(5, 14)
    rows = watched(scale * rng.weibull(shape, count), scale * rng.uniform(0.1, 1.5, count))
    described = {
        "Part": f"{kind[:3].upper()}-{410 + number}",
        "Class": kind,
        "Serial": tags(f"S{number}", count),
    }
    parts.append(pd.DataFrame({**described, **rows, "Planned cost": planned, "Failure cost": failure}))
pd.concat(parts).to_csv("simulated_plant.csv", index=False)
