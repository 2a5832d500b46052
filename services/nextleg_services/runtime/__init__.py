"""What every service stands on: runners, state, settings and metrics."""
