"""Run operations on a device: checks, sampling, seeds and rewriting in hardware gates."""
