"""Files to models: one reader per format."""
