"""Ready systems."""
