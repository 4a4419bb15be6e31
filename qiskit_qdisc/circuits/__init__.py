"""From a POVM to gates and back. Knows nothing of how the POVM was found. Internal."""
