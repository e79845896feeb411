"""The walk as circuits: its step, and a polynomial of it."""
