"""Grids as tables: one of branches, or a set of them as RTS-GMLC, PyPSA, SciGRID and ANDES lay out.

`layouts` gathers the tables, `sheets` reads their cells, `roles` says what each holds, `table` finds its
header, and `content` fills the draft. `states` knows the words for being in service, and `screening` finds
the rows that are no live power lines. `unread` accounts for the tables and columns that are left over.
`frames` and `graph` turn DataFrames and NetworkX graphs into such tables.
"""
