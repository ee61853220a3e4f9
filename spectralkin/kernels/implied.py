"""The plasma whose units a run has, where only its kernel is given."""

from spectralkin.kernels.analytic import Kernel
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.kernels.onnx_file import OnnxKernel
from spectralkin.plasma.units import Plasma
from spectralkin.system.errors import InputError


def implied_plasma(kernel: Kernel | CrossSection) -> Plasma | None:
    """The plasma that it was made for; or else protons at the paper's density and its Γ."""
    if isinstance(own := getattr(kernel, "plasma", None), Plasma):
        return own
    if isinstance(kernel, OnnxKernel) and isinstance(kernel.metadata.get("plasma"), dict):
        try:
            return Plasma(**kernel.metadata["plasma"])
        except TypeError as error:
            raise InputError(
                f"The plasma in the metadata of {kernel.name} is wrong: {error}"
            ) from error
    screening = kernel.screening if isinstance(kernel, Kernel) else 0.0
    return None if kernel.coupling is None else Plasma.at_coupling(kernel.coupling, screening)
