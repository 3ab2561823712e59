"""Many independent tasks: local processes, Dask, checkpoints and progress."""
