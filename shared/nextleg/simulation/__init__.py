"""Trucks driven through recorded or generated traffic."""
