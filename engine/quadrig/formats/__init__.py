"""File formats, one a file. Units and axes are converted here and nowhere else."""
