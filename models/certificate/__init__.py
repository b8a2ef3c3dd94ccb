"""Proving a result again on the plain model, as a certificate that `wams/verifier.py` checks."""
