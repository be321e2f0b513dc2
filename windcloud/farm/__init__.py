"""Turbines, layouts, wakes and yield: pure functions on arrays. Internal."""
