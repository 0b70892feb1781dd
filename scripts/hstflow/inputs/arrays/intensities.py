"""A CEL file's cell intensities, and writing them as a new CEL file."""

import io
import struct
import warnings

import numpy as np
from numpy.typing import NDArray

from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs.arrays.cel import CelHeader, cut_short, read_whole

BRIGHTEST = 65536
_XDA_CELL = np.dtype([("mean", "<f4"), ("sd", "<f4"), ("pixels", "<i2")])


def _from_text(header: CelHeader, content: bytes) -> NDArray[np.float32]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # numpy remarks on blank lines
        body = io.BytesIO(content[header.data_start :])
        x, y, mean = np.loadtxt(body, usecols=(0, 1, 2), max_rows=header.cells, ndmin=2).T
    values = np.full(header.cells, np.nan, dtype=np.float32)
    with np.errstate(all="ignore"):
        values[(y * header.columns + x).astype(np.int64)] = mean
    return values


def read_intensities(path: PathLike) -> tuple[CelHeader, NDArray[np.float32]]:
    """Cells in affy's order: x runs fastest."""
    header, content = read_whole(path)
    try:
        if header.format == "text":
            values = _from_text(header, content)
        elif header.format == "XDA":
            values = np.frombuffer(content, _XDA_CELL, header.cells, header.data_start)["mean"]
        else:
            values = np.frombuffer(content, ">f4", header.cells, header.data_start)
    except (ValueError, IndexError):
        raise cut_short(path) from None
    values = np.ascontiguousarray(values, dtype=np.float32)
    if not (np.isfinite(values).all() and values.min() >= 0):
        raise cut_short(path)
    if header.format == "XDA" and values.max() > BRIGHTEST:
        raise HstflowError(
            f"{path}: a cell reads {values.max():.6g}, more than a scanner can, "
            "and affy refuses such a file as corrupt. Copy or download it again."
        )
    if values.min() == values.max():
        raise HstflowError(f"{path}: every cell has the same intensity. Leave this array out.")
    return header, values


def xda_bytes(values: NDArray[np.floating], columns: int, chip: str, label: str = "array") -> bytes:
    rows = len(values) // columns
    corners = {"UL": (0, 0), "UR": (columns, 0), "LR": (columns, rows), "LL": (0, rows)}
    fields = [f"Cols={columns}", f"Rows={rows}", f"TotalX={columns}", f"TotalY={rows}"]
    fields += ["OffsetX=0", "OffsetY=0"]
    fields += [f"GridCorner{name}={x} {y}" for name, (x, y) in corners.items()]
    fields += ["Axis-invertX=0", "AxisInvertY=0", "swapXY=0"]
    scan = f"{label}:CLS={columns} RWS={rows}"
    fields += [f"DatHeader=[0..65535]  {scan} \x14  \x14 {chip}.1sq \x14 6"]
    fields += ["Algorithm=Percentile", "AlgorithmParameters=Percentile:75", ""]
    texts = ("\n".join(fields).encode("latin-1", "replace"), b"Percentile", b"Percentile:75")
    cells = np.zeros(len(values), _XDA_CELL)
    cells["mean"], cells["sd"], cells["pixels"] = values, 1, 16
    parts = [struct.pack("<5i", 64, 4, rows, columns, len(values))]
    parts += [struct.pack("<i", len(text)) + text for text in texts]
    return b"".join([*parts, struct.pack("<4i", 2, 0, 0, 0), cells.tobytes()])
