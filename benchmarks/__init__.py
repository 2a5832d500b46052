"""Measurements of nextleg, each beside its peers. `python -m benchmarks` runs them all."""
