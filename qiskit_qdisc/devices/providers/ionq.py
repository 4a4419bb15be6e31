"""IonQ, through qiskit-ionq.

Its client drops barriers. Its server optimises each circuit as a whole, and chooses the ions; with
debiasing, it runs several variants of the circuit on different ions.
"""

from qiskit.transpiler import Target

from .base import Limits, Provider, tightest

# The client's target states none of these three limits.
MAX_DEVICE_SHOTS = 10_000
MAX_CIRCUITS = 100
# A job's header holds 40,000 characters, of which the circuits' registers take some.
MAX_METADATA = 30_000
# Its target lists these. But the client sends a phase gate as a Z gate with an angle, which IonQ's
# gates do not include, and it refuses a reset only on sending.
UNSAFE_INSTRUCTIONS = ("p", "cp", "mcphase", "reset")


class IonQ(Provider):
    """Its simulator and its devices."""

    outages = ("IonQRetriableError",)
    returns_metadata = True

    @property
    def target(self) -> Target:
        if self.backend.gateset() == "native":
            raise ValueError(
                "IonQ's native gates are not among Qiskit's standard ones. Get the backend with "
                'gateset="qis".'
            )
        offered = self.backend.target
        target = Target(num_qubits=offered.num_qubits)
        for name in sorted(set(offered.operation_names) - set(UNSAFE_INSTRUCTIONS)):
            target.add_instruction(offered.operation_from_name(name), name=name)
        return target

    @property
    def keeps_qubits(self) -> bool:
        return False

    def limits(self) -> Limits:
        stated = super().limits()
        device_shots = None if "simulator" in self.backend.name else MAX_DEVICE_SHOTS
        return Limits(
            max_shots=tightest(stated.max_shots, device_shots),
            max_circuits=tightest(stated.max_circuits, MAX_CIRCUITS),
            max_metadata=MAX_METADATA,
        )
