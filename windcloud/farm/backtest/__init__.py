"""A farm's metered production is set against its model. Power is in MW, and times are UTC."""
