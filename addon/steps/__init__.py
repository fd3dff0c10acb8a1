"""The sub-panels of the steps that have no package of their own."""
