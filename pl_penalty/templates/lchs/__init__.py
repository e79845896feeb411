"""The operations of LCHS: the linear combination, and each way to simulate its terms."""
