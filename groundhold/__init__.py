"""groundhold keeps a national air traffic flow plan current."""
