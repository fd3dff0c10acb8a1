"""Tracking methods, one a file: each picks cues, a solver and a way to start."""
