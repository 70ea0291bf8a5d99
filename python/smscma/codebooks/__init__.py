"""Where the arrays [U, R, M] behind a `Codebook` come from: our own, and files."""
