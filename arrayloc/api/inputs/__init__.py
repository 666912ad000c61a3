"""From what the user gave to what the pipeline takes."""
