"""Good labels without a proof."""
