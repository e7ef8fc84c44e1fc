"""Images in host memory: their kinds and layouts, and the memory that they take."""
