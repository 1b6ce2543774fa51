"""One block's work, and the driver's account of all blocks."""
