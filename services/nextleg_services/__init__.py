"""The four services, what runs them, and the command line. Nothing here is a Python API."""
