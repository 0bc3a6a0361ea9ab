"""The papers' surfaces as models of the grid codec. See spec/models.md."""
