"""From a problem to a plan, through a device, to a solution."""
