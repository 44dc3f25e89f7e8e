"""What closed lives say of the life left."""
