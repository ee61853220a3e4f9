"""Fitting kernels to MD in the weak form. This is the only home of torch."""
