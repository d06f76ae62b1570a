"""The solution of linear systems, by iteration or by factorisation, and its check."""
