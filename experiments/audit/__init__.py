"""`wams audit`: the placements that any paper prints, checked against proved optima."""
