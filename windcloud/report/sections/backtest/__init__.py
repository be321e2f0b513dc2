"""Metered production against the model."""
