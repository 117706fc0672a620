"""The next shipment of a campaign that is under way."""
