"""A rota with names: who works which shift, on real dates.

`build.py` turns an instance (`instance.py`) into arrays (`problem.py`), and `search.py` solves
those by column generation: `mix.py` is the master problem, and `best_line.py` the pricing problem.
`check.py` verifies the answer with none of the solver's code.
"""
