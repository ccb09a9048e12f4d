"""From the bytes of a file to a raw table: text, workbooks, and one reader an instrument."""
