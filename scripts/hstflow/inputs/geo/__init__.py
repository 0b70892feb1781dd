"""GEO series: their descriptions and their downloads."""
