"""What to run: job files, and the sites of a batch."""
