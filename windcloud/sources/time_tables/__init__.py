"""Tables in which each row holds a value for an interval of time, such as a price."""
