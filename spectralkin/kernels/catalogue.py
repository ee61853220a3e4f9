"""The shipped models, and kernels by name or path."""

import hashlib
from pathlib import Path

from spectralkin.kernels.onnx_file import OnnxKernel, OnnxModel
from spectralkin.system.errors import InputError, spelling, suggestion
from spectralkin.system.storage import PathLike

FAMILY = "cm2-plasma-2"  # the default kernel


def shipped_models() -> dict[str, Path]:
    package = Path(__file__).resolve().parent.parent
    installed, checkout = package / "models", package.parent / "models"
    folder = installed if installed.is_dir() else checkout
    return {path.stem: path for path in sorted(folder.glob("*.onnx"))}


def shipped_name(sha256: str | None) -> str | None:
    """The name of the shipped model with that hash, if there is one."""
    for name, path in shipped_models().items():
        if hashlib.sha256(path.read_bytes()).hexdigest() == sha256:
            return name
    return None


def find_model(name: PathLike, other_names: tuple[str, ...] = ()) -> Path:
    """The file of a shipped name, or the path itself."""
    shipped = shipped_models()
    if isinstance(name, str) and spelling(name) in shipped:
        return shipped[spelling(name)]
    path = Path(name).expanduser()
    if path.is_file():
        return path
    if path.suffix.lower() == ".onnx":
        raise InputError(f"There is no kernel file {path}.")
    hint = suggestion(path.name, [*shipped, *other_names])
    raise InputError(f"Unknown kernel '{path.name}'. {hint} The path of an .onnx file works too.")


def load_kernel(
    name: PathLike, coupling: float | None = None, screening: float | None = None, member: int = 0
) -> OnnxKernel:
    """A shipped kernel by its name, or any by the path of its .onnx file.

    A family needs the coupling Γ. The screening κ is 0, or the one that the model was trained at.
    A `member`, from 1 up, is one of the model's refits on resampled MD.
    """
    return OnnxKernel(OnnxModel.read(find_model(name)), coupling, screening, member)
