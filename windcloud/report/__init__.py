"""report.html and its figures, drawn from finished products only. Internal."""
