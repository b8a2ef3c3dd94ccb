"""python -m benchmarks [NAME ...] prints each benchmark as a Markdown table."""

import sys

from benchmarks import (
    census,
    certificates,
    evaluator,
    exact,
    peers,
    planning,
    realism,
    scaling,
    steiner,
    vns,
    what_if,
)
from wams.writing.tables import markdown

BENCHMARKS = {
    "exact-ieee": exact.ieee,
    "exact-costs": exact.large_costs,
    "exact-counts": exact.large_counts,
    "census": census.census,
    "census-variants": census.variants,
    "certificates": certificates.references,
    "certificates-census": certificates.census,
    "peers-plain": peers.plain_counts,
    "peers-zib": peers.counts_with_zibs,
    "planning": planning.large_plans,
    "requirements": planning.requirements,
    "what-if": what_if.click_to_map,
    "threads": exact.threads,
    "overrun": exact.overrun,
    "overrun-shapes": exact.overrun_on_shapes,
    "steiner": steiner.compare,
    "realism": realism.shapes,
    "scaling": scaling.growth,
    "first-answer": scaling.first_answer,
    "evaluator": evaluator.against_connect_and_check,
    "vns-ieee": vns.ieee,
    "vns-large": vns.large,
    "vns-speed": vns.against_paper,
    "vns-variants": vns.variants,
    "vns-parts": vns.ingredients,
    "dominance": vns.dominance_against_degree,
}

if __name__ == "__main__":
    names = sys.argv[1:] or list(BENCHMARKS)
    if not set(names) <= set(BENCHMARKS):
        sys.exit(f"choose from {', '.join(BENCHMARKS)}")
    for name in names:
        print(markdown(BENCHMARKS[name]()), flush=True)
