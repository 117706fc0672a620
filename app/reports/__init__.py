"""Self-contained HTML pages, and the tables and sentences in them."""
