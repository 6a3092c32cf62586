"""Saves a run as it goes, and resumes it. docs/long-proofs.md specifies the format."""
