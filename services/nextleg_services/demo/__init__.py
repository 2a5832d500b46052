"""A simulated day: real services, and trucks that know only what is pushed to them."""
