"""Placing, predicting, running and analysing a measurement. Internal."""
