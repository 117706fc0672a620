"""What a scenario is. Its subfolders read files, count their rows, and make new scenarios."""
