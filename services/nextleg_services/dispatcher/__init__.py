"""Pushes numbered routes to vehicles, and serves people and their order systems."""
