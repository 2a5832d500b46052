"""Turns feeds into arc readings and stop progress."""
