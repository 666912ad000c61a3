"""What every group of settings has in common."""

from typing import Any

from pydantic import BaseModel, ConfigDict

from arrayloc.data.notes import worded


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def setting_error(code: str, english: str, /, **args: Any) -> ValueError:
    return ValueError(worded(code, english, args))
