"""Sources and time dependence, as impulses between intervals with a constant generator."""
