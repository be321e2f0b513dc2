"""The three wake engines and their audit. Internal."""
