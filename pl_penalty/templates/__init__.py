"""PennyLane operations."""
