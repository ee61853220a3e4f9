"""SciPy's Bessel functions, which only a run on an axisymmetric grid takes the time to import."""

from spectralkin.system.arrays import Array


def bessel(order: int, x: Array) -> Array:
    """J_order(x). The functions for the orders 0 and 1 are ten times as fast as the general one."""
    from scipy.special import j0, j1, jv

    return (j0, j1)[order](x) if order < 2 else jv(order, x)


def bessel_zeros(order: int, count: int) -> Array:
    from scipy.special import jn_zeros

    return jn_zeros(order, count)
