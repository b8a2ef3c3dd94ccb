"""`wams serve`: the interactive map, with changes that are solved at once."""
