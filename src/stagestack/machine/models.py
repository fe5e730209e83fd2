"""How a stage model or working line that keeps its keys in its own file comes to be accepted in a machine file."""

from collections.abc import Callable, Mapping
from typing import Any

from pydantic import SerializationInfo, WrapSerializer, WrapValidator

from stagestack.machine.fields import Spec


class ModelKeys:
    """The keys of each `model` of one table of the machine file, as the solver's registry declares them."""

    def __init__(self) -> None:
        self.by_model: dict[str, type[Spec]] = {}
        self.reader, self.writer = WrapValidator(self._read), WrapSerializer(self._write)
        """For `Annotated`, round the union of the keys that this folder defines."""

    def admit(self, keys: Mapping[str, type[Spec]]) -> None:
        """Accept these models, but for those whose keys this folder defines, which are accepted already."""
        self.by_model |= {name: spec for name, spec in keys.items() if not spec.__module__.startswith(__package__)}

    def _read(self, data: Any, known: Callable[[Any], Any]) -> Any:
        model = data.get("model") if isinstance(data, dict) else getattr(data, "model", None)
        spec = self.by_model.get(model) if isinstance(model, str) else None
        return spec.model_validate(data) if spec else known(data)

    def _write(self, spec: Any, known: Callable[[Any], Any], info: SerializationInfo) -> Any:
        if spec.model not in self.by_model:
            return known(spec)
        return spec.model_dump(mode=info.mode, exclude_none=info.exclude_none, exclude_defaults=info.exclude_defaults)


STAGE_KEYS, LINE_KEYS = ModelKeys(), ModelKeys()
