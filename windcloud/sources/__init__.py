"""Outside formats in, canonical arrays out: UTC, m/s, compass directions, NaN. Internal."""
