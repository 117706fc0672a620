"""Results as tables and folders: data that knows no page."""
