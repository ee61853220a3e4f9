"""The terms of the kinetic equation, and the model that is their sum."""
