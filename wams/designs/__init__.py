"""A design and its price."""
