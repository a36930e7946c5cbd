"""Watchbill beside its peers. Run with `make bench`; docs/benchmarks.md has the figures."""
