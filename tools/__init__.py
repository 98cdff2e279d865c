"""Tools for working on the project: the benchmark, mutation testing and the docs."""
