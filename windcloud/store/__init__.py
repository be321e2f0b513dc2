"""The store: its objects, products and catalogue. Only this package knows its paths. Internal."""
