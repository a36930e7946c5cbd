"""A rota with names: who works which shift, on real dates."""
