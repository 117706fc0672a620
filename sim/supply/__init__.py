"""The supply chain: lots of doses, the places that give them, the roads between, and money."""
