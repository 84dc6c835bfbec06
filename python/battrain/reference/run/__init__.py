"""The twin of cpp/core/run."""
