"""Steps of solving a file of 3D markers."""
