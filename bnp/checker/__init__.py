"""Checks certificates, and shares no logic with the solver. docs/certificates.md argues for each rule."""

from bnp.checker.verdict import Verdict, check, verify

__all__ = ["Verdict", "check", "verify"]
