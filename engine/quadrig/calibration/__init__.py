"""Finding and correcting where cameras stand."""
