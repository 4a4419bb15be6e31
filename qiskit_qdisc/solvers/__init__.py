"""Finding and certifying measurements. Knows no circuits or backends. Internal."""
