"""The Bayesian VAR: the Minnesota prior, its tuning, the Gibbs sampler, and checks that the chains converged."""
