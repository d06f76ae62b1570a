"""The repair of drawings: doubled pieces are dropped, and small gaps closed."""
