"""Methods from outside Python: a program that wams runs, or a table of runs that were made elsewhere."""
