"""The files that users write: reading, validation and their schemas."""
