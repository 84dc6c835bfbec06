"""Runs the models on the C++ core or the reference, and wraps the results."""
