"""Scoring and repairing placements in bulk, for a heuristic of the user's own."""
