"""Steps of the marker method."""
