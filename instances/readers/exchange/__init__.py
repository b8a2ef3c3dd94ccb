"""CGMES, UCTE, XIIDM, RAWX and PowerWorld AUX, parsed by the powerio library.

`files` calls powerio, and `network` turns its result into a draft. `supplement` reads the places and lengths
that powerio skips. `cgmes` holds a CGMES model as XML, and restates what powerio would refuse in it.
"""
