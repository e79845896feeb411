"""What every layer uses: errors, input checks, memory limits, tables, progress and workers."""
