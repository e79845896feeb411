"""From what a device returns to the solution: state vectors, shots and observables."""
