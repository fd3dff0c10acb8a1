"""The stages of `methods.limbs`."""
