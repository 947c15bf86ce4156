"""Benchmarks, run by `make bench`. They print figures and assert no speed."""
