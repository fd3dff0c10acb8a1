"""Takes with known truth, made from a clip: the synthetic data of Canton-Ferrer, section 4.1."""
