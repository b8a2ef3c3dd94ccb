"""A power grid as a graph."""
