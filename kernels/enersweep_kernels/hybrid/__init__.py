"""Sources, a battery and a store that serve a load, an electrolyser or a market."""
