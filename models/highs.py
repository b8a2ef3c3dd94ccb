"""The HiGHS settings that a proof depends on."""

# By default HiGHS stops at a relative gap of 1e-4, and calls that optimal.
EXACT_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "threads": 1}
