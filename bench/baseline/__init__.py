"""What a Django team would write first: stock DRF over Owlproj's tables, with the same answers."""
