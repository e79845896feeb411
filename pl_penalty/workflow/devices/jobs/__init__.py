"""Take shots in jobs that a device accepts, and keep those that were paid for."""
