"""The plots that `bayesrel.plot` exports."""
