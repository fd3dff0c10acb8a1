"""Quadrig: motion capture from ordinary cameras."""
