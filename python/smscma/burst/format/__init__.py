"""What is sent, as docs/reference/burst-format.md specifies it."""
