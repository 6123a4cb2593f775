"""The three kinds of model. `fpsearch.conversions` has the table of what each kind converts to."""

from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.gts import GTS

Model = FunctionModel | FaultTree | GTS
