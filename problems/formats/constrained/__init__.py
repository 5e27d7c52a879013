"""The formats of problems with constraints: integer programs, knapsacks and assignments."""
