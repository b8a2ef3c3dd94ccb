"""Suites: lists of problems, with the methods and limits to run them under."""
