"""Problems, their constraints and the projector onto what those forbid."""
