"""One reader a file format. Each turns a file into a `Draft`, and `objects` does so for Python objects."""
