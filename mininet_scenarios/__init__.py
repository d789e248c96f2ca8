"""The emulated network, traffic probes and the scenario runner."""
