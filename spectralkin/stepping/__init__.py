"""Time stepping: the methods, the step controller and the loop."""
