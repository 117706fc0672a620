"""The epidemic: its step, its fit to recorded cases, and the harm that it does."""
