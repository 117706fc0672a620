"""Proves how few infections any plan could have. Start at bound.py, and then read search.py."""
