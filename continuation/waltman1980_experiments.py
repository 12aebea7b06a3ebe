"""What the Monod model predicts for Hansen and Hubbell's experiments (Figs. 4.1, 4.3 and 4.4)."""

import numpy as np

import bifurcate as bf

HOURS = {1: 60, 2: 120, 3: 120}


def course(experiment: int) -> bf.Trajectory:
    times = np.linspace(0, HOURS[experiment], 601)
    return bf.simulate(f"waltman1980-experiment-{experiment}", times)


if __name__ == "__main__":
    for experiment, hours in HOURS.items():
        run = course(experiment)
        densities = ", ".join(f"{name} = {run[name][-1]:.4g}" for name in ("x1", "x2"))
        print(f"Experiment {experiment}, after {hours} h: {densities} cells per litre")
