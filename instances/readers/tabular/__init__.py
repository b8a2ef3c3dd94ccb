"""Grids as tables: one of branches, or a set of them as RTS-GMLC and PyPSA lay out.

`sheets` reads cells, `table` finds their header, `layouts` gives each table its role, and `content` fills
the draft.
"""
