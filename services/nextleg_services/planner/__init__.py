"""Keeps the order book and plans each truck's route."""
