"""R's answer: labelled, shown and stored."""
