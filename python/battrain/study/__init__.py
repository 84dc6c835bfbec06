"""Monte Carlo studies of a scenario: sampling, statistics, storage and workers."""
