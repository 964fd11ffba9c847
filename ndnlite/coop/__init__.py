"""The cooperative strategies: CRT, CCS, c-interests and p-interests."""
