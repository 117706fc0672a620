"""The look-ahead with products: first and second doses by period, region and product."""
