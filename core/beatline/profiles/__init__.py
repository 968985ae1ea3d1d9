"""Method profiles: named sets of settings, kept as TOML."""

from beatline.profiles.files import Profile, load_profile, profile_names

__all__ = ["Profile", "load_profile", "profile_names"]
