"""The look-ahead master, which plans every coming order. Start at problem.py, then search.py."""
