"""Monte Carlo studies of a scenario: sampling, statistics, sizing and sensitivity."""
