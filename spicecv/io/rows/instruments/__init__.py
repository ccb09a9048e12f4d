"""One reader for each instrument. Each gives a raw table."""
