"""The stages of upper-body capture from a stereo pair (Azad, Ude, Asfour, Cheng and Dillmann)."""
