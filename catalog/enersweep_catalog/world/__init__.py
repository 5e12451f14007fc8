"""What enersweep knows of the whole world with no download: climate, countries and costs."""
