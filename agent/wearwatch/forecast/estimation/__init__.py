"""Where wear stands now: the readings so far, its onset, its pace and the noise."""
