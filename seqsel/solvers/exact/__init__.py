"""The methods that prove an optimum."""
