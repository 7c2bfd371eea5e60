"""Birth histories, direct estimates of child mortality, and their pooling and adjustment."""
