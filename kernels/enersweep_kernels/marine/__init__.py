"""Sea states, wave energy converters and tidal turbines."""
