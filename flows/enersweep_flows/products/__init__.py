"""What blocks compute and store from the technologies' results."""
