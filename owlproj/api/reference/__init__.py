"""The words of the OpenAPI document: who may call what, the groups, the fields and examples."""
