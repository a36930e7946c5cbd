"""Writes runs, checks and results to the warehouse, for every stage."""
