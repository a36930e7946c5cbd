"""The service that a plan gives: predicted before its week, and replayed after."""
