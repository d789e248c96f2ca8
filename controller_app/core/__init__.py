"""Session logic, free of any OpenFlow framework. `controller` is the one writer."""
