"""The kind of equipment for ordinary components, which joins the consequence, damage and planning pipelines."""
