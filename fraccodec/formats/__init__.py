"""Other people's files, to and from plain arrays with metadata."""
