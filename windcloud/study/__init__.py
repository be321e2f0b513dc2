"""The study file as frozen models. Internal."""
