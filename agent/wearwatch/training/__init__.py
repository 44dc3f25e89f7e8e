"""The analyst's side: fitting, calibrating and scoring models on failure histories."""
