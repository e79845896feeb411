"""PennyLane operations, one a file."""
