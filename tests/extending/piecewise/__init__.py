"""A hazard that is constant up to a set age, and has another constant value after it."""
