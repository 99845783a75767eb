"""Each data path gives the right code, if its control block keeps the contract."""
