"""The twin of cpp/core/physics."""
