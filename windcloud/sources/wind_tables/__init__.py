"""Tables of wind, which weather and sites read alike, with all that their headers state."""
