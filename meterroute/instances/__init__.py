"""Reads TSPLIB, VRPLIB and Solomon files as problems for the solver."""

from meterroute.instances.document import InstanceError
from meterroute.instances.instance import Instance
from meterroute.instances.reader import load_instance, read_instance

__all__ = ["Instance", "InstanceError", "load_instance", "read_instance"]
