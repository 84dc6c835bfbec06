"""TOML, JSON and YAML, which scenarios, trains and the foreign formats are written in."""
