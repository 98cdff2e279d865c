"""The `ccfl` command."""
