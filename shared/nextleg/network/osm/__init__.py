"""Making a network for a given truck from OpenStreetMap."""
