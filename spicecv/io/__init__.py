"""Files in, measurements out: one reader an instrument. Also job files and safe output."""
