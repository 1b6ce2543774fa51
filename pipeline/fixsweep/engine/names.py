"""The names of the engines."""

from typing import Literal, TypeAlias

EngineName: TypeAlias = Literal["numpy", "compiled"]
EngineChoice: TypeAlias = Literal["auto", "numpy", "compiled"]
