"""Survey designs, linearised variances and direct estimates."""
