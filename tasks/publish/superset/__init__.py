"""A dashboard for Apache Superset, as a bundle to import."""
