"""One reader a file format. Each turns a file into a `Draft`."""
