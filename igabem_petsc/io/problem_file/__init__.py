"""The TOML problem file and its formulas."""
