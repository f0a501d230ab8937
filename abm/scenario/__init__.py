"""The typed TOML schema: load, extend, override, validate, write."""
