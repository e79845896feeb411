"""Classical work that plans need: reference solutions, time rules and error bounds."""
