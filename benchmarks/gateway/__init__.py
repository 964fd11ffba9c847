"""The HTTP gateways, under downloads and under video players."""
