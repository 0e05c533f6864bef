"""A model for people with no Python: `steps` builds one form of it, and three files print that."""
