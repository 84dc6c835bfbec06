"""The twin of cpp/core/plan."""
