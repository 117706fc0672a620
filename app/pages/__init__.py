"""What all pages share: templates, chart style, and helpers for numbers and sentences."""
