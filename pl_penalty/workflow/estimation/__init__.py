"""Read one number from a plan by amplitude estimation, and cost that."""
