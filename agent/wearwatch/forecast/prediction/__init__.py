"""Where wear is going, by the asset's own trend: beliefs about the life left."""
