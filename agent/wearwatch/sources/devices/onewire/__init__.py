"""1-Wire thermometers."""
