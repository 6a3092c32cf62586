"""Writes certificates. docs/certificates.md specifies the format."""
