"""The version of the package, which results record."""

VERSION = "1.1.0"
