"""A constraint of your own: at most three PMUs in one area. Run it with python examples/area_cap.py"""

import pyomo.environ as pyo

import wams

AREA = [10, 12, 13, 14, 15, 16, 17, 18, 19, 20]
MOST_PMUS = 3

problem = wams.Problem(wams.load_grid("ieee30"), costs="B", zib="sequential")
m = wams.model(problem)
m.area_cap = pyo.Constraint(expr=sum(m.x[bus] for bus in AREA) <= MOST_PMUS)

free, capped = wams.solve(problem), wams.solve(problem, model=m)
print(capped)
print(f"The cap costs {capped.objective - free.objective:,.0f} more.")
