"""The tortuosity of a porous volume, and the flux through it. Give a size, such as 64."""

import sys

import numpy as np
import rmtr

size = int(sys.argv[1]) if len(sys.argv) > 1 else 128

# Smoothed noise takes the place of a scan, such as "scan.tif".
noise = np.random.default_rng(0).normal(size=(size, size, size))
wave = np.sum(np.square(np.meshgrid(*[np.fft.fftfreq(size)] * 3)), axis=0)
scan = np.fft.ifftn(np.fft.fftn(noise) * np.exp(-120 * wave)).real > 0

found = rmtr.tortuosity(scan, label=0, axis=0, fields=True)
print(found)

figure = found.plot()
figure.suptitle(f"Tortuosity {found.value:.3f}")
figure.savefig("tortuosity.png", dpi=80)
