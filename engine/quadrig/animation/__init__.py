"""What is done with finished motion: contacts, clean-up and retargeting. Needs only numpy."""
