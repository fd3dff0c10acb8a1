"""Steps of the silhouette method."""
