"""The next order of a campaign that is under way."""
