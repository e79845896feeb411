"""Whole circuits: an algorithm between its state preparation and any amplification."""
