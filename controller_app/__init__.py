"""The controller. `app` is what ryu-manager loads; `client` talks to a running one."""
