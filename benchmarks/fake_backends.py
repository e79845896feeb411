"""Qiskit's fake backends with the same noise, in a fraction of the time.

A fake backend builds the noise of all its qubits anew for each job, which takes 20 s for FakeFez.
"""

from functools import cache

from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors


@cache
def quick(kind):
    """A backend of this kind that gives its simulator only the noise of the qubits in use."""

    class Quick(kind):
        def __deepcopy__(self, memo):
            return self

        def run(self, circuits, **options):
            used = {c.find_bit(q).index for c in circuits for gate in c.data for q in gate.qubits}
            model = NoiseModel(basis_gates=self.operation_names)
            for qubits, error in readout_errors:
                if used.issuperset(qubits):
                    model.add_readout_error(error, qubits)
            for name, qubits, error in gate_errors:
                if used.issuperset(qubits):
                    model.add_quantum_error(error, name, qubits)
            return AerSimulator(noise_model=model).run(circuits, **options)

    backend = Quick()
    readout_errors = basic_device_readout_errors(backend.properties())
    gate_errors = basic_device_gate_errors(backend.properties())
    return backend
