"""The cluster-level model of child mortality, `smooth_cluster`."""
