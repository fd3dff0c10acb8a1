"""The stages of upper-body capture from one camera (Li and Kulić)."""
