"""What is estimated from many events: the model, corrections to times and bearings, ML, and relocation."""
