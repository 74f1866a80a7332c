"""How a site is doing, for `sentient status`, the dashboard and Prometheus."""
