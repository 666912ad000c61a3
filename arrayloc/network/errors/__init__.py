"""The kernels that find one event's errors."""
