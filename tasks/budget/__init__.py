"""What plans and rotas cost, and the people to employ. It is worked out on publishing."""
