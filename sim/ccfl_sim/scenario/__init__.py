"""Scenario files: read them, play them, and report what happened."""
