"""What to compute, as plain data: options, geometry, tap tables and plans. No GL."""
