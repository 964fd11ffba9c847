"""The lab around the router. Each package is a stage, and imports only the stages before it."""
