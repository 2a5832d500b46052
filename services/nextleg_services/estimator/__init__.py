"""Keeps one Kalman filter per arc."""
