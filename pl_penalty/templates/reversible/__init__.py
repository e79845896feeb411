"""Reversible arithmetic on an index, as plain steps that the templates turn into gates."""
