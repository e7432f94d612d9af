"""Authentication and authorisation: tokens, sessions, the caller's identity and the audit log."""
