"""Whole jobs, which pass through every stage: what the public functions and the shell run."""
