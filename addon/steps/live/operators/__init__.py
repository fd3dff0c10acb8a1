"""The Live step's buttons."""
