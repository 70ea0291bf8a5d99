"""What is sent, as docs/burst-format.md specifies it."""
