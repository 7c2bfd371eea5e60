"""Maps, trends and pictures of the posterior, as matplotlib figures."""
