"""The experiments: each is one file or folder, and `shared` holds what several are made of."""
