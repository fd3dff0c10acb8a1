"""One suite a file, found by its name. Each has `measure(bench)`, which yields figures."""
