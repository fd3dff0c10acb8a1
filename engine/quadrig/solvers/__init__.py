"""Solvers, which know nothing of images."""
