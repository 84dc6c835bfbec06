"""Results for people: tables, plots, files and the HTML report."""
