"""A sweep's Dataset to numbers. Nothing here knows how the Dataset was made."""
