"""What a solution offers once it is read: summaries, plots and files."""
