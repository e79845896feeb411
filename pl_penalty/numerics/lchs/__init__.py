"""The classical side of LCHS: quadratures, dense blocks, Dyson series and product formulas."""
