"""Proves how few infections any plan could have. search.py is the way in, and explains the method."""
