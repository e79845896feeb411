"""What all templates build on: the base class, bit patterns, preparation and gate counts."""
