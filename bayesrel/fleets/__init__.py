"""An analysis for each part number, alone or pooled."""
