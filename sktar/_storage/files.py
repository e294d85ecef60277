"""Saving a model as a JSON file, and loading it."""

import hashlib
import json
import os
import secrets
import shutil
from pathlib import Path
from typing import Any

from sktar._storage import versions
from sktar._storage.kinds import Unstorable
from sktar._storage.storable import Storable
from sktar._storage.tree import Reader, UnknownTag, Writer

_RESTORE = "Restore it from a copy, or fit and save the model again."


def save(model: Any, path: str | os.PathLike[str]) -> None:
    """Write an estimator, transformer or model to a JSON file that later releases can open.

    The file holds the parameters and all the fitted state, **including the training data**.
    It is written under a temporary name and then renamed, so a failure leaves an existing file
    intact.

    Parameters
    ----------
    model : estimator, transformer or model of sktar
        The object to save, fitted or not. For a Pipeline or your own subclass, use pickle.
    path : str or path-like
        The file to write, which is replaced if it exists.

    See Also
    --------
    load : Read the file.

    Examples
    --------
    >>> import pathlib, tempfile, sktar
    >>> model = sktar.SETARRegressor(order=2).fit(sktar.datasets.load_lynx())
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sktar.save(model, pathlib.Path(folder, "lynx.json"))
    ...     sktar.load(pathlib.Path(folder, "lynx.json")).delay_
    2
    """
    name = type(model).__name__
    if isinstance(path, Storable):
        raise TypeError("save(model, path) takes the model first. Swap the two arguments.")
    if not isinstance(model, Storable):
        raise TypeError(
            f"save(model, path) takes an estimator, transformer or model of sktar; got a {name}. "
            "Store a Pipeline or anything else with pickle or joblib.dump."
        )
    try:
        tree = Writer(for_pickle=False).write(model)
    except Unstorable as error:
        raise TypeError(
            f"This {name} cannot be saved as JSON, because the format does not support {error}. "
            "Use plain values and sktar's own classes, or store it with pickle or joblib.dump."
        ) from None
    # Check that the model can be loaded before overwriting an existing file.
    Reader(versions.FORMAT, from_pickle=False).read(tree)
    body = _canonical(tree)
    head = json.dumps({**versions.header(), "sha256": _digest(body)})
    _write_atomically(_as_path(path), f'{head[:-1]},\n "model": {body}}}\n')


def load(path: str | os.PathLike[str]) -> Any:
    """Read a file that `save` wrote, in this release or an earlier one.

    Nothing in the file is imported, evaluated or unpickled.

    Parameters
    ----------
    path : str or path-like
        The JSON file to read.

    Returns
    -------
    estimator, transformer or model
        The object that was saved.

    Raises
    ------
    ValueError
        If the file is damaged, is not a stored model, or needs a newer release.

    Examples
    --------
    >>> import pathlib, tempfile, sktar
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "design.json")
    ...     sktar.save(sktar.ThresholdModel([[0.5], [-0.5]], 0.0), path)
    ...     sktar.load(path).thresholds
    array([0.])
    """
    content = _as_path(path).read_bytes()
    source = f"The file {os.fspath(path)!r}"
    if content.startswith(b"\x80"):
        raise ValueError(
            f"{source} looks like a pickle, which load never runs. If you trust it, open it "
            "with pickle.load or joblib.load."
        )
    try:
        stored = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{source} is damaged, or is not JSON ({error}). {_RESTORE}") from None
    number = versions.read_format(stored, source)
    try:
        if _digest(_canonical(stored["model"])) != stored["sha256"]:
            raise ValueError("its contents do not match their checksum")
        model = Reader(number, from_pickle=False).read(stored["model"])
        if not isinstance(model, Storable):
            raise ValueError("it holds no model")
    except UnknownTag as error:
        raise ValueError(
            f"{source} was written by sktar {stored['sktar']}, and {error}. Upgrade sktar, or "
            "import the module that defines that class."
        ) from None
    except Exception as error:  # Constructors of numpy, pandas and sklearn may raise anything.
        cause = f"no entry {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise ValueError(f"{source} is damaged: {cause}. {_RESTORE}") from error
    return model


def _as_path(path: Any) -> Path:
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"path must be a file name or a Path; got a {type(path).__name__}.")
    return Path(path).expanduser()


def _canonical(tree: Any) -> str:
    return json.dumps(tree, separators=(",", ":"), sort_keys=True, allow_nan=False)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode("ascii")).hexdigest()


def _write_atomically(path: Path, text: str) -> None:
    """Write a file completely or not at all, keeping its permissions and any symlink to it."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise ValueError(f"{str(path)!r} is a folder or a device. Pass the name of a file.")
    temporary = target.with_name(f".sktar-{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("x", encoding="ascii", newline="\n") as file:
            if target.exists():
                shutil.copymode(target, temporary)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        # Report the user's path, not that of the temporary file.
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if temporary.exists():
            temporary.unlink()
