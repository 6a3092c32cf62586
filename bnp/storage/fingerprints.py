"""Fingerprints of the user's code and data, by which a checkpoint knows them again in another process."""


def fingerprint(value: object) -> str | None:
    """A digest of a value, with all the data that it holds and all of the user's own code that it can reach.

    None if some of that is hidden, as in another solver's model.
    """
    from bnp.storage.hasher import CodeHasher  # joblib is slow to load, and most runs have no checkpoint

    try:
        return str(CodeHasher().hash(value))
    except Exception:  # any class may refuse to be pickled, with any error
        return None
