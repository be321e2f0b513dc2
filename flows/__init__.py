"""Prefect flows. They run the same plan as the command line."""
