"""The papers' curves as models of the curve codec. See spec/models.md."""
