"""Classical work: reference solutions, error bounds, quadratures and dense blocks."""
