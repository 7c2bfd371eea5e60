"""Speed and memory, as ratios to R and to other peers in the same run."""
