"""Settings that serve a whole study: epochs by rule, and sleep."""

from beatline.settings.base import Group


class StudySettings(Group):
    pass
