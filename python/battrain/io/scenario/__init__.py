"""The scenario file: reading it, writing it, and its schema."""
