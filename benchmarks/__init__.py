"""Measurements of speed and quality. `make bench` runs them; docs/benchmarks.md explains them."""
