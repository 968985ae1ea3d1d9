"""Every setting, declared once with its title, unit and limits."""

from beatline.settings.model import Described, Settings, describe

__all__ = ["Described", "Settings", "describe"]
