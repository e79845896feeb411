"""The constraints as circuits: oracles, filters and the projector's evolution."""
