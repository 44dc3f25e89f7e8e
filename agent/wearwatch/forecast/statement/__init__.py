"""What is said of a prediction: figures that are steady enough to plan by."""
