"""The history of the schemes' time and quality over commits, in asv's format."""
