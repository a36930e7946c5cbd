"""The rota: names on the shifts of the coming weeks."""
