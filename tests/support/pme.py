"""OpenMM's Ewald sums, in fmmd's units."""

import numpy as np
import openmm

COULOMB = 138.93545764438198  # OpenMM's 1 / (4 pi epsilon_0), in kJ nm / mol for unit charges


class Ewald:
    """Point charges in a cell, whose vectors must form a lower triangle.

    The "Reference" platform works in float64, and "CPU" in float32 on two threads.
    """

    def __init__(self, points, charges, cell, cutoff, tolerance, platform):
        system, force = openmm.System(), openmm.NonbondedForce()
        system.setDefaultPeriodicBoxVectors(*np.asarray(cell, float))
        for charge in charges.tolist():
            system.addParticle(1)
            force.addParticle(charge, 1, 0)
        force.setNonbondedMethod(force.PME)
        force.setCutoffDistance(cutoff)
        force.setEwaldErrorTolerance(tolerance)
        force.setUseDispersionCorrection(False)
        system.addForce(force)
        self.context = openmm.Context(
            system,
            openmm.VerletIntegrator(1),
            openmm.Platform.getPlatformByName(platform),
            {"Threads": "2"} if platform == "CPU" else {},
        )
        self.context.setPositions(points)

    def state(self):
        return self.context.getState(getEnergy=True, getForces=True)

    def energy_and_forces(self):
        state, units = self.state(), openmm.unit.md_unit_system
        values = state.getPotentialEnergy(), state.getForces(asNumpy=True)
        return [value.value_in_unit_system(units) / (4 * np.pi * COULOMB) for value in values]
