"""Names, values, limits and locations, for every layer to use."""
