"""What throttles the compressor. Each model is a module with a `MODEL`, and one line here."""

from stagestack.solver.compressor import Compressor
from stagestack.solver.working_line import firing_temperature, gas_generator, nozzle, table
from stagestack.solver.working_line.design_state import design_phi, design_point
from stagestack.solver.working_line.protocol import LineModel, Unsized, WorkingLine

__all__ = ["MODELS", "Unsized", "WorkingLine", "design_phi", "design_point", "size_working_line"]

MODELS: dict[str, LineModel] = {
    "nozzle": nozzle.MODEL,
    "table": table.MODEL,
    "gas-generator": gas_generator.MODEL,
    "firing-temperature": firing_temperature.MODEL,
}


def size_working_line(compressor: Compressor) -> WorkingLine:
    """The machine's working line, sized once in the design state."""
    spec = compressor.machine.working_line
    return MODELS[spec.model].size(spec, compressor)
