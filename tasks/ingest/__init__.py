"""Loads a source's new and changed files into the warehouse."""
