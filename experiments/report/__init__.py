"""Tables and plots, derived from stored runs."""
