"""`vns-paper`: the heuristic of Cruz et al. (2019)."""
