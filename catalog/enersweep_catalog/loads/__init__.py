"""Electric demand: read from a user's table or built in, made hourly, and placed on the weather's clock."""
