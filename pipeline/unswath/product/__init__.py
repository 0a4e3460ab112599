"""The product: its variables and metadata, the atomic write, and pictures."""
