"""A stand-in for IBM's servers. Backend, sampler and both encodings are the real client's."""

import json
from functools import reduce
from types import SimpleNamespace

from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor import version_2_0 as schema
from qiskit_ibm_runtime import Executor, IBMBackend
from qiskit_ibm_runtime.decoders.defaults import DEFAULT_DECODERS
from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import run_quantum_program
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS


def decode(response):
    """What ``job.result()`` does with the server's text."""
    decoders = DEFAULT_DECODERS["executor"]
    return reduce(lambda r, d: d.decode(r) if d.is_applicable(r) else r, decoders, response)


class Job:
    def __init__(self, response, job_id):
        self.response, self._id, self._statuses = response, job_id, ["QUEUED", "RUNNING", "DONE"]

    def job_id(self):
        return self._id

    def status(self):
        return self._statuses.pop(0) if self._statuses[1:] else self._statuses[0]

    def result(self):
        return decode(self.response)


class Service:
    """Runs requests on a fake device, after a trip through JSON."""

    is_local = False

    def __init__(self, fake):
        self.fake, self.simulator, self.jobs = fake, fake, {}
        self.properties = fake.properties().to_dict()

    def backend(self, name="ibm_offline"):
        configuration = self.fake.configuration()
        configuration.backend_name = name
        self.client = SimpleNamespace(
            backend_properties=lambda *_, **__: json.loads(
                json.dumps(self.properties, default=str)
            ),
            backend_configuration=lambda *_, **__: json.loads(
                json.dumps(configuration.to_dict(), default=str)
            ),
        )
        return IBMBackend(configuration, self, self.client)

    def _get_api_client(self, _):
        return self.client

    def recalibrate(self, qubit, **values):
        for entry in self.properties["qubits"][qubit]:
            entry["value"] = values.get(entry["name"], entry["value"])

    def least_busy(self, **_):
        return self.backend()

    def job(self, job_id):
        return self.jobs[job_id]

    def _run(self, inputs, **_):
        """The method through which the client hands over a request."""
        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[inputs["schema_version"]]
        request = converter.model.model_validate_json(json.dumps(inputs))
        options = Executor(self.fake).options.simulator
        options.seed_simulator = 1
        program, _ = converter.decoder(request)
        for item in program.items:
            if hasattr(item, "samplex"):
                item.samplex.finalize()
        result = run_quantum_program(self.simulator, program, options)
        items = [
            schema.QuantumProgramResultItemModel(
                results={name: CompressedTensorModel.from_numpy(a) for name, a in item.items()},
                metadata=schema.ItemMetadataModel(),
            )
            for item in result
        ]
        response = schema.QuantumProgramResultModel(
            data=items,
            metadata=schema.MetadataModel(chunk_timing=[]),
            passthrough_data=request.quantum_program.passthrough_data,
            semantic_role=request.quantum_program.semantic_role,
        )
        job_id = f"offline{len(self.jobs)}"
        self.jobs[job_id] = Job(response.model_dump_json(), job_id)
        return self.jobs[job_id]
