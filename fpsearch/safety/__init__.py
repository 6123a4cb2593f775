"""What a certification engineer does with cut sets: from a study to a verdict."""
