"""CSV and xlsx tables: their cells, headers and units, and what is read from them."""
