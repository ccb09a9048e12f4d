"""Files in, measurements out, by way of rows/, meaning/ and fixtures/. Also job files and safe output."""
