"""Prints scattering.json: Kymatio's transform of a made-up pattern, at every `step`-th coefficient.

    pip install kymatio==0.3.0 'scipy<1.15' && python scattering.py > scattering.json
"""

import json

import numpy as np
from kymatio.numpy import Scattering2D

cases = []
for shape, scales, angles in [((1, 28, 28), 2, 8), ((3, 32, 32), 2, 8), ((1, 19, 26), 2, 6), ((1, 33, 24), 3, 5), ((3, 9, 9), 1, 4)]:
    index = np.arange(np.prod(shape))
    image = (index * index % 251 / 250).reshape(shape)
    output = Scattering2D(J=scales, shape=shape[1:], L=angles)(image).ravel()
    step = len(output) // 150 | 1
    values = [float(f"{value:.6g}") for value in output[::step]]
    cases.append({"shape": shape, "scales": scales, "angles": angles, "size": len(output), "step": step, "values": values})
print("[\n" + ",\n".join(json.dumps(case) for case in cases) + "\n]")
