"""A grid together with what is asked of it."""
