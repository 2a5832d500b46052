"""GPS fixes and traffic feeds, turned into readings and visits."""
