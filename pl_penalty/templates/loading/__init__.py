"""Load a vector in fewer gates than it has entries."""
