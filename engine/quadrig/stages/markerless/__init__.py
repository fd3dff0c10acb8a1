"""Steps of the default method."""
