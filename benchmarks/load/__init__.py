"""A large fleet in real time, on loopback: lag, memory, cost, and how soon a new route comes."""
