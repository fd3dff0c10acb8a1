"""Measurements and poses in, costs out; one cue a file."""
