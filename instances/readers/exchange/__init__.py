"""CGMES, UCTE, XIIDM, RAWX and PowerWorld AUX, parsed by the powerio library.

`files` calls powerio, `network` turns its result into a draft, and `topology` places equipment on buses.
`unread` accounts for what powerio left out, and `supplement` reads the places and lengths that it skips.
`cgmes` holds a CGMES model as XML, and `repairs` restates what powerio would refuse in it.
"""
