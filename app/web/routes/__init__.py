"""The app's pages, with a file for each step. Each lists its addresses in `ROUTES`."""
