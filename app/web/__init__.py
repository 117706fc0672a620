"""`foredose app`: the pages in the browser. It holds no model; start reading at server.py."""
