"""Made-up working days: the `scenario` of each, the `world` of crews who work it, and its `outcome`."""
