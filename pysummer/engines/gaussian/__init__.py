"""The latent field given the hyperparameters: the Gaussian algebra that both engines share."""
