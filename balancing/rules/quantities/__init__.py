"""The one form of charge that statements and bills share: a quantity, in priced bands."""
