"""Calls, hours and people for each week to come."""
