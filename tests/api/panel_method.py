"""The circulation of a blunt section by a panel method, which shares no code with the package.

The vorticity is linear on each panel, and the stream function is equal at all nodes. The flow
leaves both corners equally fast, and sheets on the base carry it on between them as a wake.
"""

import numpy as np


def _log(z):
    return np.log(np.where(z == 0, 1, z))


def circulation(z, angle):
    """Clockwise, for nodes z from the upper corner round the nose to the lower one."""
    n, lengths = len(z), abs(np.diff(z))
    near = (z[:, None] - z[:-1]) / np.diff(z) * lengths
    far = near - lengths
    flat = near * _log(near) - far * _log(far) - lengths
    rising = near * flat - (near**2 * (_log(near) - 0.5) - far**2 * (_log(far) - 0.5)) / 2
    matrix = np.zeros((n + 1, n + 1))
    matrix[:n, : n - 1] += (flat - rising / lengths).real / (2 * np.pi)
    matrix[:n, 1:n] += (rising / lengths).real / (2 * np.pi)

    wake = (z[0] - z[1]) / lengths[0] + (z[-1] - z[-2]) / lengths[-1]
    wake, base = wake / abs(wake), z[0] - z[-1]
    nodes, weights = np.polynomial.legendre.leggauss(100)
    logs = np.log((z[-1] + base * (1 + nodes) / 2 - z[:, None]) / wake) @ weights / 2
    vortex, source = (base / wake).real, (base / wake).imag
    matrix[:n, 0] += (source * logs.imag - vortex * logs.real) / (2 * np.pi)

    matrix[:n, n] = -1
    matrix[n, [0, n - 1]] = 1
    stream = (z * np.exp(-1j * np.radians(angle))).imag
    speed = np.linalg.solve(matrix, np.append(-stream, 0))[:n]
    return (speed[1:] + speed[:-1]) @ lengths / 2 - vortex * speed[0]
