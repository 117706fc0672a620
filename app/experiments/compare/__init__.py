"""Several policies on one scenario, with the same luck."""
