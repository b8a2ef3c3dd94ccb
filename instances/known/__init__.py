"""Published and best-known values. No method may read them."""
