# The core is private, and gr-smscma/bindings/ is the one statement of its calls.
from typing import Any

def __getattr__(name: str) -> Any: ...
