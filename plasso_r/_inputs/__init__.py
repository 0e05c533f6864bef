"""From a user's data and options to the arguments of R's functions."""
