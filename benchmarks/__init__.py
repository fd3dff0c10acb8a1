"""Accuracy and speed, each figure beside its target. Run `python -m benchmarks`."""
