"""`battrain init`: writes a scenario to edit, or the schema for editors."""
