"""Numbers to what people see."""
