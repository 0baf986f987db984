"""Run a CalculiX deck, and print its greatest von Mises stress: python peak_stress.py DECK.inp"""

import subprocess
import sys
from pathlib import Path

import numpy as np


def stresses(deck: Path) -> np.ndarray:
    """Run CalculiX. Each row has a node's number, and then xx, yy, zz, xy, yz and zx there."""
    subprocess.run(["ccx", deck.stem], cwd=deck.parent, check=True, capture_output=True)
    block = deck.with_suffix(".frd").read_text().split("STRESS")[1].split("\n -3")[0]
    rows = [line for line in block.splitlines() if line.startswith(" -1")]
    return np.array(
        [[row[3:13], *(row[k : k + 12] for k in range(13, 85, 12))] for row in rows], float
    )


if __name__ == "__main__":
    nodes, xx, yy, zz, *shears = stresses(Path(sys.argv[1])).T
    mises = np.sqrt(
        ((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * np.square(shears).sum(0)
    )
    print(f"greatest von Mises stress: {mises.max():.1f}, at node {nodes[mises.argmax()]:.0f}")
