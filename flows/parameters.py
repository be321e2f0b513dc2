"""The types of the flows' parameters. Prefect keeps and shows those, so none takes a secret."""

from typing import Annotated

from pydantic import Field

# A schema's pattern, so that the server refuses a URL with a password before it keeps anything.
NO_PASSWORD = {"pattern": "^(?!.*://[^/]*@)(?!https?://.*[?])"}

StudyPath = Annotated[
    str, Field(description="A study file or its folder", json_schema_extra=dict(NO_PASSWORD))
]
Url = Annotated[str, Field(json_schema_extra=dict(NO_PASSWORD))]
Count = Annotated[int, Field(ge=0)]
