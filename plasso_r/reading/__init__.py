"""Reading users' files: from bytes to a sheet of text, and from that to typed columns."""
