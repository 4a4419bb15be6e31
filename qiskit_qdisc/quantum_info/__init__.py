"""States and measurements, and the reading of both from user input. Internal."""
