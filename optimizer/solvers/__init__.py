"""Mathematical programs, and the solvers that they go to."""
