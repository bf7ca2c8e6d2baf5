"""The model and its sample histories as plain JSON, from which the report is drawn."""
