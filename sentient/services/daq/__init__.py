"""The DAQ reads the sensors."""

from sentient.services.daq.service import DaqService

__all__ = ["DaqService"]
