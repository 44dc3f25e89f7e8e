"""What is followed: features, made into one number that shows wear."""
