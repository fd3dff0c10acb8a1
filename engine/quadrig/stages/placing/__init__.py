"""Placing cameras, and the world about them, from the performer."""
