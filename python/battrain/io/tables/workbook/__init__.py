"""xlsx workbooks: their cells, and what a sheet shows or hides beyond the cells' values."""
