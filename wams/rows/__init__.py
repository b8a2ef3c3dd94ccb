"""Observability in the form that solvers use: rows that each ask for PMUs among some buses."""
