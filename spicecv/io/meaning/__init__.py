"""From a raw table to a measurement: what each column is, and under what conditions each row was read."""
