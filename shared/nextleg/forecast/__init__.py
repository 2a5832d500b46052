"""Travel times ahead: a profile from history, a Kalman filter per arc, and arrival bands."""
