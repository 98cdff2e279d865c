"""What talks to a part over its bus: our own host, Linux programs, and recordings."""
