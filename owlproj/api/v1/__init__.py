"""/v1, in Owlmetry's shapes."""
